package main

import (
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"slices"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/dataone/client"
	"github.com/cairn-federation/cairn/internal/domain/dataset"
	"github.com/cairn-federation/cairn/internal/protocol/api"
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
	var force, blank bool
	var reason string
	cmd := connected(&cobra.Command{
		Use: "delete PID...", Short: "Destroy objects on every node, for good", Args: cobra.MinimumNArgs(1),
		Long: "Say what deleting these objects would destroy and, with --force, destroy it. Every copy goes,\n" +
			"and none to a trash. The identifiers can never be used again. A series stands for its newest\n" +
			"version alone, and a dataset for its newest description. It is for administrators; an owner\n" +
			"can withdraw, or make private. A version that was public leaves a page with the date.",
		Example: "  cairn delete doi:10.5072/survey/notes.txt\n  cairn delete doi:10.5072/survey/notes.txt --force",
	}, asAdmin, onIDs(func(s *session, ids []string) error {
		if blank && reason != "" {
			return usagef("give --reason or --blank, not both")
		}
		objects, err := s.findDoomed(ids)
		if err != nil {
			return err
		}
		if !s.json {
			printDoomed(objects)
		}
		if force {
			err = s.destroy(objects, url.Values{"reason": {reason}, "blank": {strconv.FormatBool(blank)}})
		} else {
			err = usagef("nothing was deleted; --force destroys %s, which cannot be undone",
				count(len(objects), "object", "objects"))
		}
		return errors.Join(err, show(s, objects, func() {}))
	}))
	cmd.Flags().BoolVar(&force, "force", false, "destroy them; without this, nothing is changed")
	cmd.Flags().StringVar(&reason, "reason", "", "the `text` that the page of a deleted version gives, with its citation")
	cmd.Flags().BoolVar(&blank, "blank", false, "keep neither citation nor reason of a version that was withdrawn")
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
		report, err := fetch[api.Report](s, "/cluster/replicas/"+dataone.EscapePath(m.Identifier), nil)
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

func holdersIn(report api.Report) []string {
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

func effectsOnCopies(report api.Report) (effects []string) {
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
			"`cairn dataset withdraw` or `cairn dataset share --private` closes them; do that first if this is the only version.",
			part, nameVersion(d), count(d.Totals.Files, "file stays", "files stay"))}
	}
	described, err := dataset.Describe(s.ctx, s.cn, []string{m.Identifier})
	if err != nil {
		return []string{"It is not known whether a dataset has it: " + dataone.Describe(err)}
	}
	for _, home := range described[0].Datasets {
		effects = append(effects, fmt.Sprintf("It is a file of the dataset %s, whose versions will lack it.", home.Identifier))
	}
	return effects
}

func nameVersion(d *dataset.Dataset) string {
	return "version " + strconv.Itoa(max(d.Version, 1)) + " of the dataset " + d.Identifier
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
func (s *session) destroy(objects []*doomed, tombstone url.Values) error {
	for i, o := range objects {
		request := client.Request{Method: http.MethodDelete, Path: "object/" + dataone.EscapePath(o.Identifier), Query: tombstone}
		if err := s.cn.Call(s.ctx, request); err != nil {
			return fmt.Errorf("%s, after %d of %d were deleted: %w", o.Identifier, i, len(objects), err)
		}
		o.Deleted = true
	}
	remark("Deleted %s. The nodes that are up are erasing their copies, and any other will on its return.",
		count(len(objects), "object", "objects"))
	return nil
}
