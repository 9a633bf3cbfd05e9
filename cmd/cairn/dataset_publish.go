package main

import (
	"fmt"

	"github.com/spf13/cobra"

	"github.com/cairn-federation/cairn/internal/access"
	"github.com/cairn-federation/cairn/internal/cli/publish"
	"github.com/cairn-federation/cairn/internal/dataset"
)

func datasetPublishCommand() *cobra.Command {
	var o publish.Order
	var flags publishing
	cmd := &cobra.Command{
		Use: "publish DIR", Short: "Publish a folder as a dataset, or as its next version", Args: cobra.ExactArgs(1),
		Long: "Publish a folder, and print the dataset's identifier. It is described by the science metadata in the folder,\n" +
			"or else by EML that is written from the flags. It is private unless you share it.\n\n" +
			"Run again with the same --id, it uploads what has changed and makes the next version, with the same\n" +
			"owner and access. After an interruption nothing shows, and running it again goes on from there.",
		Example: "  cairn dataset publish owls --id doi:10.5072/owls --title 'Owl counts' --creator 'Owl Lab' --license CC0-1.0\n" +
			"  cairn dataset publish owls --id doi:10.5072/owls --dry-run",
	}
	f := cmd.Flags()
	f.StringVar(&o.ID, "id", "", "the identifier to cite, which stays the same from version to version (default: a new one)")
	f.StringVar(&o.Document, "metadata", "", "the `file` of science metadata, or none to use the flags alone (default: the one in the folder)")
	f.StringVar(&o.Details.Title, "title", "", "the title")
	f.StringArrayVar(&o.Details.Creators, "creator", nil, "a `name`, with an ORCID after it if you like, or an {Organisation} in braces; repeat for more")
	f.StringVar(&o.Details.Publisher, "publisher", "", "the `name` of whoever publishes it (default: the member node's)")
	f.StringVar(&o.Details.Abstract, "abstract", "", "what the data is")
	f.StringArrayVar(&o.Details.Keywords, "keyword", nil, "a `word` to be found by; repeat for more")
	f.StringVar(&o.Details.License, "license", "", "a name such as CC0-1.0 or CC-BY-4.0, a URL, or words")
	f.StringVar(&o.Details.From, "from", "", "the first `date` that it covers, such as 2019 or 2019-05-01; goes with --to")
	f.StringVar(&o.Details.To, "to", "", "the last `date`")
	f.StringVar(&o.Details.Place, "place", "", "the `name` of where it is from; goes with --box")
	f.StringVar(&o.Details.Box, "box", "", "the bounds of that, in `degrees`: south,west,north,east")
	flags.addFlags(f)
	f.BoolVar(&o.ForgetExcludes, "forget-excludes", false, "drop the patterns that earlier versions were published with")
	return connected(cmd, asUser, func(s *session, args []string) (err error) {
		if err := refuseEmpty(f, "id", "metadata"); err != nil {
			return err
		}
		o.Folder, o.Selection = args[0], flags.selection
		if o.Terms, err = flags.terms(s); err != nil {
			return err
		}
		plan, err := s.quietly().Plan(s.ctx, o)
		if err != nil {
			return err
		}
		if flags.dryRun {
			return showPlan(s, plan)
		}
		if err := s.publishDataset(plan, o.ID == ""); err != nil {
			return err
		}
		return flags.seeToCopies(s, plan.Objects())
	})
}

func changeRow(c publish.Change) []string {
	if c.From != "" {
		return []string{c.Kind, c.From + " -> " + c.Path}
	}
	return []string{c.Kind, c.Path}
}

func showPlan(s *session, plan *publish.Plan) error {
	if uploads := plan.Uploads(); len(plan.Changes) == 0 {
		remark("The folder is version %d of %s already.", plan.Version, plan.Identifier)
	} else {
		remark("This would be version %d of %s, and upload %s (%s). Nothing was changed.", plan.Version, plan.Identifier, count(len(uploads), "file", "files"), size(publish.TotalSize(uploads)))
	}
	var rows [][]string
	for _, c := range plan.Changes {
		rows = append(rows, changeRow(c))
	}
	return show(s, plan, func() { printTable(rows) })
}

func (s *session) publishDataset(plan *publish.Plan, unnamed bool) error {
	uploads := plan.Uploads()
	bar := newBar(publish.TotalSize(uploads), "uploading")
	err := s.federation(bar).Publish(s.ctx, plan)
	_ = bar.Clear()
	if err != nil {
		return err
	}
	if plan.Shared != nil {
		remarkOnChanged(*plan.Shared)
	}
	result := struct {
		*publish.Plan
		Page string `json:"page,omitempty"`
	}{Plan: plan}
	var openness string
	if d, err := dataset.Fetch(s.ctx, s.cn, plan.Identifier); err == nil && d.Metadata != nil { // it is published even if this fails
		result.Page, openness = d.Page, " It is private."
		if access.IsPublic(d.Metadata.Meta) {
			openness = " It is public."
		}
	}
	return show(s, result, func() {
		if len(plan.Changes) == 0 {
			remark("No file has changed since version %d.%s", plan.Version, openness)
		} else {
			remarkOnChanges(plan)
			remark("Published version %d, with %s (%s).%s", plan.Version, count(len(uploads), "new file", "new files"), size(publish.TotalSize(uploads)), openness)
		}
		say(result.Page)
		if unnamed {
			remark("To publish its next version, give --id %s.", plan.Identifier)
		}
		fmt.Println(plan.Identifier)
	})
}

func remarkOnChanges(plan *publish.Plan) {
	const most = 20
	if plan.Version == 1 {
		return
	}
	for _, c := range plan.Changes[:min(most, len(plan.Changes))] {
		row := changeRow(c)
		remark("  %-8s %s", row[0], row[1])
	}
	if len(plan.Changes) > most {
		remark("  and %d more; --json lists them all", len(plan.Changes)-most)
	}
}
