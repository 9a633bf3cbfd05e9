package publish

import (
	"fmt"
	"slices"
	"strings"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/internal/domain/dataset"
)

// These checks stop a version that would open something by a slip. The first two give way to --force.

// fewNames lists the first of some paths.
func fewNames(paths []string) string {
	const most = 20
	named := strings.Join(paths[:min(len(paths), most)], ", ")
	if len(paths) > most {
		named += fmt.Sprintf(" and %d more", len(paths)-most)
	}
	return named
}

// checkSameDataset refuses to replace a dataset by the folder of another, whose files would get this one's access.
func (f Federation) checkSameDataset(p *Plan) error {
	if p.order.Folder == "" || p.memory != nil {
		return nil
	}
	known, _ := readMemories(p.order.Folder) // which has been read once
	switch {
	case len(known) == 0:
	case p.last == nil:
		f.Remark(fmt.Sprintf("The folder is %s, and this is a new dataset, with none of that one's restrictions; "+
			"--id %[1]s would make it the next version of that.", known[len(known)-1].Identifier))
	case len(p.Changes) > 0 && !p.order.Force && !slices.ContainsFunc(known, func(m *memory) bool { return m.isOf(p.last.Dataset) }):
		return dataone.VersionMismatch.Errorf("nothing was published: the folder is %s, and would replace the files of %s, "+
			"with the access that those have; correct --id, or add --force", known[len(known)-1].Identifier, p.Identifier)
	}
	return nil
}

// checkReopening is for a version that follows a withdrawn one. It must correct something of what the withdrawal
// closed, and says what it opens again.
func (f Federation) checkReopening(p *Plan) error {
	if p.last == nil || p.last.Withdrawn == nil || p.last.Withdrawn.Whole || len(p.Changes) == 0 {
		return nil
	}
	kept := map[string]bool{}
	for _, file := range p.listed() {
		kept[file.ID] = true
	}
	var reopened []string
	keepsMetadata := p.metadata.holds(p.last.Metadata.Meta)
	corrects := !keepsMetadata
	for _, old := range p.lastFiles() {
		corrects = corrects || old.Withdrawn && !kept[old.ID]
		if old.Withdrawn && kept[old.ID] && !old.Restricted {
			reopened = append(reopened, old.Local)
		}
	}
	isUnnamed := p.order.Folder == "" && len(reopened) > 0
	if keepsMetadata {
		reopened = append([]string{"its description"}, reopened...)
	}
	hadOwnFiles := slices.ContainsFunc(p.lastFiles(), func(old Placed) bool { return old.Withdrawn })
	if (isUnnamed || !corrects && hadOwnFiles) && !p.order.Force {
		return dataone.VersionMismatch.Errorf("nothing was published: version %d is withdrawn, and this would open again %s; "+
			"correct or restrict what is wrong, or add --force", p.last.Version, fewNames(reopened))
	}
	if len(reopened) > 0 {
		f.Remark(fmt.Sprintf("Warning: version %d is withdrawn, and the new one keeps and so opens %s.", p.last.Version, fewNames(reopened)))
	}
	return nil
}

// checkRestricted spares an upload that the CNs would refuse to publish.
func (p *Plan) checkRestricted() error {
	files := p.listed()
	for _, pattern := range p.newPatterns() {
		if !slices.ContainsFunc(files, func(file dataset.Listed) bool { return dataset.Covers(pattern, file.Path) }) {
			return dataone.InvalidRequest.Errorf("--restrict %q matches no file, so nothing was published; "+
				"give a path within the folder, or a pattern such as '*.xlsx'", pattern)
		}
	}
	return nil
}
