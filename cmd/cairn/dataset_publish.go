package main

import (
	"errors"
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/internal/cli/publish"
	"github.com/cairn-federation/cairn/internal/domain/access"
	"github.com/cairn-federation/cairn/internal/domain/dataset"
	"github.com/cairn-federation/cairn/internal/text/doi"
)

func datasetPublishCommand() *cobra.Command {
	var o publish.Order
	var flags publishing
	var embargo string
	cmd := &cobra.Command{
		Use: "publish DIR", Short: "Publish a folder as a dataset, or as its next version", Args: cobra.ExactArgs(1),
		Long: "Publish a folder, and print the dataset's identifier. It is described by the science metadata in the folder,\n" +
			"or else by EML that is written from the flags. It is private unless you share it.\n\n" +
			"Run again with the same --id, it uploads what has changed and makes the next version, with the same\n" +
			"owner and access. What others have changed since the folder was fetched or published stays.\n" +
			"After an interruption nothing shows, and running it again goes on from there.",
		Example: "  cairn dataset publish owls --id doi:10.5072/owls --title 'Owl counts' --creator 'Owl Lab' --license CC0-1.0\n" +
			"  cairn dataset publish owls --id doi:10.5072/owls --dry-run",
	}
	f := cmd.Flags()
	f.StringVar(&o.ID, "id", "", "the identifier to cite, which stays the same from version to version (default: a new one)")
	f.StringVar(&o.Document, "metadata", "", "the `file` of science metadata, or none to use the flags alone (default: the one in the folder)")
	addDetailFlags(f, &o.Details)
	flags.addFlags(f)
	f.BoolVar(&o.ForgetExcludes, "forget-excludes", false, "drop the patterns that earlier versions were published with")
	f.StringArrayVar(&o.Restrict, "restrict", nil, "keep the files at this path or `pattern` to the owner and managers; repeat for more")
	f.StringVar(&embargo, "embargo", "", "make the page public, and the files at this `time`, such as 2031-06-01")
	f.BoolVar(&flags.doi, "doi", false, "give it a DOI, which is registered once it is public; without --id, that is its identifier")
	f.BoolVar(&o.Force, "force", false, "publish even over others' changes to the same files, another dataset, or a withdrawal")
	return connected(cmd, asUser, func(s *session, args []string) (err error) {
		if err := refuseEmpty(f, "id", "metadata", "embargo"); err != nil {
			return err
		}
		if args[0] == "" {
			return usagef("the folder's name is empty")
		}
		o.Folder, o.Selection = args[0], flags.selection
		if o.Embargo, err = parseEmbargo("--embargo", embargo); err != nil {
			return err
		}
		if o.Terms, err = flags.terms(s); err != nil {
			return err
		}
		o.TypedID = o.ID
		if err := s.identifyFlag(&o.ID, isReferredTo); err != nil {
			return err
		}
		return s.carryOut(o, &flags)
	})
}

func datasetEditCommand() *cobra.Command {
	var o publish.Order
	var flags publishing
	cmd := &cobra.Command{
		Use: "edit ID", Short: "Change a dataset's description, as a new version with the same files", Args: cobra.ExactArgs(1),
		Long:    "Change what the flags name in a dataset's description. It needs no folder, and makes the next version.",
		Example: "  cairn dataset edit doi:10.5072/owls --abstract 'Counted at dusk.'",
	}
	f := cmd.Flags()
	addDetailFlags(f, &o.Details)
	f.StringVar(&o.Document, "metadata", "", "a `file` of science metadata to take the place of the dataset's, or none to describe it by the flags alone")
	f.BoolVar(&flags.doi, "doi", false, "give it a DOI, which is registered once it is public")
	f.BoolVar(&o.Force, "force", false, "even if that opens the files of a withdrawn version")
	f.BoolVar(&flags.dryRun, "dry-run", false, "say what would be published, and change nothing")
	return connected(cmd, asUser, onID(func(s *session, args []string) (err error) {
		if o.Details.IsEmpty() && o.Document == "" {
			if flags.doi && !flags.dryRun {
				return s.giveDOI(args[0])
			}
			return usagef("say what to change, such as --title or --abstract")
		}
		o.ID = args[0]
		if o.Subject, err = s.subject(); err != nil {
			return err
		}
		return s.carryOut(o, &flags)
	}))
}

// carryOut plans again if someone else's version comes between the plan and its publishing.
func (s *session) carryOut(o publish.Order, flags *publishing) error {
	s.readUncounted()
	if flags.doi {
		if err := s.checkMintsDOIs(); err != nil {
			return err
		}
		o.UnderDOI = !flags.dryRun
	}
	for tries := 1; ; tries++ {
		plan, err := s.quietly().Plan(s.ctx, o)
		if err != nil {
			return err
		}
		if tries == 1 && plan.IsNew() {
			s.remarkOnNewIdentifier(o, plan, flags)
		}
		if flags.doi && !plan.IsNew() {
			if err := s.checkMayGiveDOI(plan.Identifier); err != nil {
				return err
			}
		}
		if flags.dryRun {
			return showPlan(s, plan)
		}
		switch err := s.publishDataset(plan, o.ID == "", flags.doi); {
		case err == nil:
			return flags.seeToCopies(s, plan.Objects())
		case !errors.Is(err, dataone.VersionMismatch) || !plan.Merges() || tries == 8:
			return err
		}
	}
}

func (s *session) remarkOnNewIdentifier(o publish.Order, plan *publish.Plan, flags *publishing) {
	switch {
	case o.ID != "":
		s.warnOfForeignDOI(o.ID)
	case o.UnderDOI:
		remark("%s is reserved for it.", plan.Identifier)
	case flags.doi:
		plan.Identifier = "a new DOI"
	}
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

func (s *session) publishDataset(plan *publish.Plan, unnamed, withDOI bool) error {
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
		DOI  string `json:"doi,omitempty"`
	}{Plan: plan}
	if withDOI {
		if result.DOI, err = s.mintDOI(dataset.DOIRequest{Dataset: plan.VersionID}); err != nil {
			return fmt.Errorf("version %d of %s is published, but has no DOI: %w", plan.Version, plan.Identifier, err)
		}
	}
	var openness string
	if d, err := dataset.FetchSummary(s.ctx, s.cn, plan.VersionID); err == nil && d.Metadata != nil { // it is published even if this fails
		result.Page, openness = d.Page, " "+opennessOf(d)
	}
	return show(s, result, func() {
		if len(plan.Changes) == 0 {
			remark("No file has changed since version %d.%s", plan.Version, openness)
		} else {
			remarkOnChanges(plan)
			remark("Published version %d, with %s (%s).%s", plan.Version, count(len(uploads), "new file", "new files"), size(publish.TotalSize(uploads)), openness)
		}
		remarkOnRestricted(plan)
		if _, isDOI := doi.Parse(plan.Identifier); isDOI || withDOI {
			s.remarkOnDOI(plan.VersionID)
		}
		say(result.Page)
		if unnamed {
			remark("To publish its next version, give --id %s.", plan.Identifier)
		}
		fmt.Println(plan.Identifier)
	})
}

func opennessOf(d *dataset.Dataset) string {
	switch {
	case d.Withdrawn != nil:
		return "It is withdrawn."
	case d.Metadata.Waits:
		return waitsForCurator
	case d.Review.IsWaiting() && access.IsPublic(d.Metadata.Meta):
		return "It is public, and a change to it waits for a curator's review."
	case !access.IsPublic(d.Metadata.Meta):
		return "It is private."
	case d.Embargo != 0:
		return "Its page is public, and its files are under embargo until " + moment(d.Embargo) + "."
	}
	return "It is public."
}

func remarkOnRestricted(plan *publish.Plan) {
	named := strings.Join(plan.RestrictedFiles, ", ")
	if plan.Restricted > len(plan.RestrictedFiles) {
		named += " and more"
	}
	if plan.Restricted > 0 {
		remark("%s restricted: %s.", count(plan.Restricted, "file is", "files are"), named)
	}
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
