package main

import (
	"cmp"
	"fmt"
	"io"
	"net/http"
	"path/filepath"
	"strings"

	"github.com/schollz/progressbar/v3"
	"github.com/spf13/cobra"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/dataone/client"
	"github.com/cairn-federation/cairn/internal/cli/publish"
	"github.com/cairn-federation/cairn/internal/domain/access"
	"github.com/cairn-federation/cairn/internal/domain/dataset"
	"github.com/cairn-federation/cairn/internal/domain/record"
	"github.com/cairn-federation/cairn/internal/domain/usage"
)

func datasetCommand() *cobra.Command {
	cmd := group("dataset", "Publish, share, cite and fetch a folder as one thing",
		datasetPublishCommand(), datasetEditCommand(), datasetGetCommand(), datasetShowCommand(), datasetCiteCommand(),
		datasetShareCommand(), datasetLinkCommand(), datasetRestrictCommand(), datasetEmbargoCommand(),
		datasetWithdrawCommand(), datasetReinstateCommand(), datasetOwnerCommand(), datasetArchiveCommand(), datasetDOICommand(),
		datasetQueueCommand(), datasetApproveCommand(), datasetReturnCommand())
	cmd.Example = "  cairn dataset publish owls --id doi:10.5072/owls --title 'Owl counts' --creator 'Owl Lab'\n" +
		"  cairn dataset share doi:10.5072/owls --public\n  cairn dataset get doi:10.5072/owls --output copy"
	return cmd
}

// reading is a verb that takes a dataset, or with --version one version of it.
func reading(cmd *cobra.Command, run func(s *session, id string) error) *cobra.Command {
	var number int
	cmd.Args = cobra.ExactArgs(1)
	cmd.Flags().IntVar(&number, "version", 0, "the version's `number`, counting from 1 (default: the newest, or the one that ID names)")
	return connected(cmd, asUser, onID(func(s *session, args []string) error {
		if !cmd.Flags().Changed("version") {
			return run(s, args[0])
		}
		d, err := dataset.Fetch(s.ctx, s.cn, args[0])
		if err != nil {
			return err
		}
		for _, v := range d.Versions {
			if v.Number == number {
				return run(s, v.Identifier)
			}
		}
		return dataone.NotFound.Errorf("%s has no version %d that you may read; `cairn dataset show` lists them", args[0], number)
	}))
}

// quietly is for calls that move no files.
func (s *session) quietly() publish.Federation { return s.federation(progressbar.DefaultSilent(-1)) }

func remarkOnStanding(d *dataset.Dataset) {
	if d.Metadata == nil {
		return
	}
	if d.Metadata.Meta.Archived {
		remark("This dataset is archived: its owner has retired it from use.")
	}
	if d.Withdrawn != nil {
		remark("This version was withdrawn on %s: %s", when(d.Withdrawn.Date), d.Withdrawn.Reason)
	}
	remarkOnReturn(d.Review)
	if d.Newer() != nil {
		remark("This is version %d, and a newer one exists.", d.Version)
	}
}

func datasetGetCommand() *cobra.Command {
	var folder string
	var force bool
	cmd := reading(&cobra.Command{
		Use: "get ID", Short: "Download a dataset into a folder, and check every file",
		Long:    "Download a dataset's files and its metadata, under the paths that they were published with.\nRun it again after an interruption.",
		Example: "  cairn dataset get doi:10.5072/owls --output owls\n  cairn dataset get doi:10.5072/owls --version 1 --output owls-1",
	}, func(s *session, id string) error {
		c, err := s.quietly().List(s.ctx, id)
		if err != nil {
			return err
		}
		folder = cmp.Or(folder, dataset.NameFor(c.Identifier, ""))
		if folder == "-" {
			return usagef("a dataset goes into a folder; its landing page has it as a zip")
		}
		return s.getDataset(c, folder, force)
	})
	cmd.Flags().StringVarP(&folder, "output", "o", "", "the `folder` (default: one named after the identifier, here)")
	cmd.Flags().BoolVar(&force, "force", false, "replace files that have other content")
	return cmd
}

func (s *session) getDataset(c *publish.Contents, folder string, force bool) error {
	remarkOnStanding(c.Dataset)
	bar := newBar(c.Size(), "downloading")
	err := s.federation(bar).GetAll(s.ctx, c, folder, force)
	_ = bar.Clear()
	if err != nil {
		return err
	}
	s.noteLook(c.Identifier, c.Review)
	if strays := c.Strays(folder); len(strays) > 0 {
		remark("%s also has %s that this version does not, such as %s.", folder, count(len(strays), "file", "files"), strays[0])
	}
	done := []download{}
	for _, p := range c.Placed {
		done = append(done, download{Identifier: p.Meta.Identifier, Path: filepath.Join(folder, p.Local), Size: p.Meta.Size, Archived: p.Meta.Archived})
	}
	err = show(s, done, func() {
		fmt.Println(printable(folder))
		remark("Fetched and checked %s.", size(c.Size()))
	})
	return cmp.Or(err, c.Refusal())
}

func datasetShowCommand() *cobra.Command {
	return reading(&cobra.Command{Use: "show ID", Short: "Show a dataset's access, versions, copies and files", Example: "  cairn dataset show doi:10.5072/owls"},
		func(s *session, id string) error {
			c, err := s.quietly().List(s.ctx, id)
			if err != nil {
				return err
			}
			s.noteLook(c.Identifier, c.Review)
			return show(s, c.Dataset, func() {
				dois, _ := s.doisOf(id) // a CN of an older release has none
				printDataset(c.Dataset, dois)
			})
		})
}

func printDataset(d *dataset.Dataset, dois dataset.DOIReport) {
	remarkOnStanding(d)
	rows := [][]string{{"identifier", d.Identifier}}
	if d.Metadata != nil {
		rows = append(rows, []string{"title", d.Title}, []string{"page", d.Page})
		rows = append(rows, descriptionRows(d.Description)...)
		rows = append(rows, accessRows(d.Metadata.Meta)...)
	}
	rows = append(rows, doiRows(dois)...)
	if d.Review != nil {
		rows = append(rows, reviewRow(d.Review))
	}
	if d.Embargo != 0 {
		rows = append(rows, []string{"embargo", "until " + moment(d.Embargo)})
	}
	for _, pattern := range d.Restrictions {
		rows = append(rows, []string{"restricted", pattern})
	}
	for _, v := range d.Versions {
		text := v.Identifier + ", " + when(v.Published)
		if v.Archived {
			text += ", archived"
		}
		if v.Withdrawn != nil {
			text += ", withdrawn"
		}
		if v.Number == d.Version {
			text += " (shown)"
		}
		rows = append(rows, []string{fmt.Sprint("version ", v.Number), text})
	}
	if u := d.Usage; u != nil {
		rows = append(rows, []string{"views", usageText(u.Regular.Views, u.Machine.Views)})
		rows = append(rows, []string{"downloads", usageText(u.Regular.Downloads, u.Machine.Downloads)})
	}
	if d.Totals == nil {
		printTable(append(rows, []string{"files", cmp.Or(d.Unlisted, "none")}))
		return
	}
	if d.Map != nil {
		rows = append(rows, []string{"resource map", d.Map.ID})
	}
	files := fmt.Sprintf("%d, %s", d.Totals.Files, size(d.Totals.Size))
	if lacking := d.Totals.Closed + d.Totals.Missing; lacking > 0 {
		files += fmt.Sprintf(" without the %d that you cannot have", lacking)
	}
	rows = append(rows, []string{"files", files})
	if d.Health != nil {
		rows = append(rows, []string{"health", healthText(d.Health)})
	}
	for _, earlier := range d.EarlierMaps {
		rows = append(rows, []string{"earlier map", earlier.Identifier + ", " + when(earlier.Published)})
	}
	for _, h := range d.Totals.Holdings {
		text := fmt.Sprintf("%s has %d, verified %s or later", h.Node, h.Files, when(h.Verified))
		if !h.Up {
			text += "; out of reach"
		}
		rows = append(rows, []string{"copies", text})
	}
	printTable(rows)
	fmt.Println()
	rows = [][]string{{"PATH", "SIZE", "DOWNLOADS", "IDENTIFIER"}}
	for _, file := range d.Files {
		rows = append(rows, fileRow(d, file))
	}
	printTable(rows)
}

func usageText(regular, machine usage.Count) string {
	both := regular.Plus(machine)
	if both.Total == 0 {
		return "0"
	}
	return fmt.Sprintf("%d unique, %d of them by scripts; %d in total", both.Unique, machine.Unique, both.Total)
}

func healthText(h *dataset.Health) string {
	if h.Reason == "" {
		return fmt.Sprintf("%s, with at least %s of each file", h.State, count(h.Good, "copy", "copies"))
	}
	return fmt.Sprintf("%s: %s has %d of %d copies; %s", h.State, h.Path, h.Good, h.Wanted, h.Reason)
}

// summary returns the dataset that has some identifier as its own, or nil if that names a single object, one version or nothing.
func (s *session) summary(id string) *dataset.Dataset {
	d, err := dataset.FetchSummary(s.ctx, s.cn, id)
	if err != nil || d.Metadata == nil || d.Identifier != id || d.Totals == nil && d.Unlisted == "" {
		return nil
	}
	return d
}

func fileRow(d *dataset.Dataset, file dataset.File) []string {
	id := file.ID
	switch {
	case file.Meta == nil:
		return []string{file.Path, "", "", fmt.Sprintf("%s  (%s)", id, publish.Standing(file))}
	case len(file.Locations) == 0:
		id += "  (no good copy)"
	case file.Restricted || file.Embargo != 0:
		id += "  (" + publish.Standing(file) + ")"
	case file.Meta.Archived:
		id += "  (archived)"
	case d.Metadata != nil && access.IsLessOpen(file.Meta, d.Metadata.Meta):
		id += "  (less open)"
	}
	return []string{file.Path, size(file.Meta.Size), fmt.Sprint(file.Downloads), id}
}

func datasetCiteCommand() *cobra.Command {
	const formats = "text, bibtex, ris, csl-json, datacite, datacite-json or json-ld"
	var format string
	cmd := reading(&cobra.Command{Use: "cite ID", Short: "Print a citation", Example: "  cairn dataset cite doi:10.5072/owls --format bibtex"},
		func(s *session, id string) error {
			form, isKnown := record.FormNamed(format)
			if !isKnown {
				return usagef("--format is %s", formats)
			}
			d, err := dataset.Fetch(s.ctx, s.cn, id)
			if err != nil {
				return err
			}
			remarkOnStanding(d)
			text, err := s.view(form.Name, id)
			if err != nil {
				return err
			}
			return show(s, map[string]string{"citation": text}, func() { fmt.Print(text) })
		})
	cmd.Flags().StringVar(&format, "format", "text", formats)
	return cmd
}

// view returns a text with nothing in it that could drive a terminal. RIS ends its lines with a return.
func (s *session) view(theme, id string) (string, error) {
	response, err := s.cn.Do(s.ctx, client.Request{Method: http.MethodGet, Path: "views/" + theme + "/" + dataone.EscapePath(id)})
	if err != nil {
		return "", err
	}
	defer func() { _ = response.Body.Close() }()
	text, err := io.ReadAll(response.Body)
	lines := strings.Split(string(text), "\r\n")
	for i, line := range lines {
		lines[i] = printable(line)
	}
	return strings.Join(lines, "\r\n"), err
}
