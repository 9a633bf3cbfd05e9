package main

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/fsm"
	"github.com/cairn-federation/cairn/internal/cli/find"
	"github.com/cairn-federation/cairn/internal/dataset"
)

// doomed is an object that delete was given.
type doomed struct {
	Identifier string   `json:"identifier"`
	FileName   string   `json:"fileName,omitempty"`
	Size       int64    `json:"size"`
	Owner      string   `json:"rightsHolder"`
	Copies     []string `json:"copies"`
	// Effects say what else loses by it.
	Effects []string `json:"effects,omitempty"`
	Deleted bool     `json:"deleted"`
}

func deleteCommand() *cobra.Command {
	var force bool
	cmd := connected(&cobra.Command{
		Use: "delete PID...", Short: "Destroy objects on every node, for good", Args: cobra.MinimumNArgs(1),
		Long: "Say what deleting these objects would destroy and, with --force, destroy it. Every copy goes,\n" +
			"and none to a trash. The identifiers can never be used again. A series stands for its newest\n" +
			"version alone, and a dataset for its newest description. It is for administrators; an owner\n" +
			"can archive, or make private.",
		Example: "  cairn delete doi:10.5072/survey/notes.txt\n  cairn delete doi:10.5072/survey/notes.txt --force",
	}, asAdmin, func(s *session, ids []string) error {
		objects, err := s.findDoomed(ids)
		if err != nil {
			return err
		}
		if !s.json {
			printDoomed(objects)
		}
		if force {
			err = s.destroy(objects)
		} else {
			err = usagef("nothing was deleted; --force destroys %s, which cannot be undone",
				count(len(objects), "object", "objects"))
		}
		return errors.Join(err, show(s, objects, func() {}))
	})
	cmd.Flags().BoolVar(&force, "force", false, "destroy them; without this, nothing is changed")
	return cmd
}

// findDoomed looks at all the objects before any is deleted, so that one mistyped name stops the rest.
func (s *session) findDoomed(ids []string) (objects []*doomed, err error) {
	seen := map[string]bool{}
	for _, id := range ids {
		m, err := s.cn.SystemMetadata(s.ctx, id)
		if err != nil {
			return nil, fmt.Errorf("%s: %w", id, err)
		}
		if seen[m.Identifier] {
			continue
		}
		seen[m.Identifier] = true
		report, err := fetch[fsm.Report](s, "/cluster/replicas/"+dataone.EscapePath(m.Identifier), nil)
		if err != nil {
			return nil, fmt.Errorf("%s: %w", id, err)
		}
		objects = append(objects, &doomed{
			Identifier: m.Identifier, FileName: m.FileName, Size: m.Size, Owner: m.RightsHolder,
			Copies:  holdersIn(report),
			Effects: slices.Concat(effectsOnVersions(m), s.effectsOnDatasets(m), effectsOnCopies(report)),
		})
	}
	return objects, nil
}

func holdersIn(report fsm.Report) []string {
	holders := []string{}
	for _, c := range report.Copies {
		holders = append(holders, c.Node)
	}
	if report.Preserved {
		holders = append(holders, "the CNs")
	}
	return holders
}

func effectsOnVersions(m *dataone.SystemMetadata) []string {
	switch {
	case m.SeriesID == "":
		return nil
	case m.ObsoletedBy != "":
		return []string{fmt.Sprintf("It is an older version of the series %s, whose other versions stay.", m.SeriesID)}
	case m.Obsoletes == "":
		return []string{fmt.Sprintf("It is the only version of the series %s, which will name nothing.", m.SeriesID)}
	}
	return []string{fmt.Sprintf("It is the newest version of the series %s. The older ones stay, "+
		"and the series will name the newest of those.", m.SeriesID)}
}

func effectsOnCopies(report fsm.Report) (effects []string) {
	if report.Conversion != "" {
		effects = append(effects, fmt.Sprintf("Its conversion %s goes with it.", report.Conversion))
	}
	for _, c := range report.Copies {
		if c.Caveat != "" {
			effects = append(effects, fmt.Sprintf("The copy on %s may go only later, since %s.", c.Node, c.Caveat))
		}
	}
	return effects
}

func (s *session) effectsOnDatasets(m *dataone.SystemMetadata) (effects []string) {
	if d, err := dataset.Fetch(s.ctx, s.cn, m.Identifier); err == nil && d.Map != nil && d.Totals != nil {
		part := "the description"
		if d.IsNamedByMap(m.Identifier) {
			part = "the list of files"
		}
		return []string{fmt.Sprintf("It is %s of %s; its %s, as open as now. "+
			"Until then `cairn dataset show` lists them, and `cairn dataset share --private` closes them.",
			part, nameVersion(d), count(d.Totals.Files, "file stays", "files stay"))}
	}
	maps, err := s.mapsHolding(m.Identifier)
	if err != nil {
		return []string{"It is not known whether a dataset has it: " + dataone.Describe(err)}
	}
	for _, resourceMap := range maps {
		whole := "the resource map " + resourceMap
		if d, err := dataset.Fetch(s.ctx, s.cn, resourceMap); err == nil {
			whole = nameVersion(d)
		}
		effects = append(effects, fmt.Sprintf("It is a file of %s, which will lack it.", whole))
	}
	return effects
}

func nameVersion(d *dataset.Dataset) string {
	return "version " + strconv.Itoa(max(d.Version, 1)) + " of the dataset " + d.Identifier
}

func (s *session) mapsHolding(pid string) (maps []string, err error) {
	type document struct{ ResourceMap []string }
	answer, err := fetch[struct{ Response struct{ Docs []document } }](s, "query/solr/", find.MapsHolding(pid))
	for _, doc := range answer.Response.Docs {
		maps = append(maps, doc.ResourceMap...)
	}
	return maps, err
}

func printDoomed(objects []*doomed) {
	for _, o := range objects {
		about := strings.TrimPrefix(o.FileName+", "+size(o.Size), ", ")
		lines := []string{fmt.Sprintf("%s (%s, of %s)", o.Identifier, about, o.Owner)}
		if len(o.Copies) > 0 {
			lines = append(lines, "It has copies on "+strings.Join(o.Copies, ", ")+".")
		}
		fmt.Println(printable(strings.Join(append(lines, o.Effects...), "\n  ")))
	}
}

// destroy goes by PIDs, since a series names another object once its newest is gone.
func (s *session) destroy(objects []*doomed) error {
	for i, o := range objects {
		if _, err := s.cn.Delete(s.ctx, o.Identifier); err != nil {
			return fmt.Errorf("%s, after %d of %d were deleted: %w", o.Identifier, i, len(objects), err)
		}
		o.Deleted = true
	}
	remark("Deleted %s. The nodes that are up are erasing their copies, and any other will on its return.",
		count(len(objects), "object", "objects"))
	return nil
}
