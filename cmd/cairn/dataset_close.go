package main

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/internal/cli/publish"
	"github.com/cairn-federation/cairn/internal/domain/access"
	"github.com/cairn-federation/cairn/internal/domain/dataset"
)

// closing is a verb that may close part of a dataset, and then names the nodes that have yet to hear of it.
// Decide returns what it has done, in words.
func closing(cmd *cobra.Command, decide func(s *session, id string, args []string) (dataset.Changed, string, error)) *cobra.Command {
	var wait bool
	cmd.Flags().BoolVar(&wait, "wait", false, "wait until every node with a copy follows the access rules")
	return connected(cmd, asUser, onID(func(s *session, args []string) error {
		id := args[0]
		changed, done, err := decide(s, id, args[1:])
		if err != nil {
			return err
		}
		remarkOnChanged(changed)
		if err := (compliance{ids: []string{id}, isDataset: true}).follow(s, wait); err != nil {
			return err
		}
		return show(s, changed, func() { fmt.Println(printable(done)) })
	}))
}

// checkVersionFlag refuses a number that would be taken for the whole dataset.
func checkVersionFlag(cmd *cobra.Command, number int) error {
	if cmd.Flags().Changed("version") && number < 1 {
		return usagef("--version counts from 1")
	}
	return nil
}

func datasetRestrictCommand() *cobra.Command {
	var r dataset.Restriction
	cmd := &cobra.Command{
		Use: "restrict ID PATH...", Short: "Keep some files closed, whoever the dataset is shared with", Args: cobra.MinimumNArgs(2),
		Long: "Close files, in every version, to all but the dataset's owner and managers. No grant, link or new version opens them.\n" +
			"A path is a file, its PID, a folder or a pattern, and also covers new files that come to match it.",
		Example: "  cairn dataset restrict doi:10.5072/owls nests.csv 'raw/*.xlsx'\n  cairn dataset restrict doi:10.5072/owls nests.csv --lift",
	}
	cmd.Flags().BoolVar(&r.Lift, "lift", false, "make the newest version's files there as open as the dataset again")
	cmd.Flags().IntVar(&r.Version, "version", 0, "with --lift, the `number` of the version whose files are meant")
	return closing(cmd, func(s *session, id string, paths []string) (changed dataset.Changed, done string, err error) {
		if err := checkVersionFlag(cmd, r.Version); err != nil {
			return changed, "", err
		}
		r.Paths = paths
		changed, err = publish.Decide(s.ctx, s.cn, dataset.PathRestrict, id, r)
		for _, file := range changed.Named {
			remark("  %s  %s", file.Path, file.ID)
		}
		if r.Lift && err == nil && changed.Files == 0 {
			remark("That version has no restricted file there; --version names another.")
		}
		if r.Lift && changed.Waits && changed.Files > 0 {
			return changed, "Lifted the restriction of " + count(changed.Files, "file", "files") + ". For the public, that waits for a curator's review.", err
		}
		if r.Lift {
			return changed, "Lifted the restriction of " + count(changed.Files, "file", "files") + ".", err
		}
		return changed, "Restricted " + count(changed.Files, "file", "files") + ".", err
	})
}

func moment(at dataone.Time) string { return at.Std().Format(time.RFC3339) }

// parseEmbargo returns zero for an empty text.
func parseEmbargo(flag, text string) (dataone.Time, error) {
	if text == "" {
		return 0, nil
	}
	until, err := dataone.ParseTime(strings.TrimSpace(text))
	if err != nil || until <= 0 {
		return 0, usagef("%s %q cannot be read as a time; write a date such as 2031-06-01, or 2031-06-01T12:00:00+02:00", flag, text)
	}
	return until, nil
}

func datasetEmbargoCommand() *cobra.Command {
	var e dataset.Embargo
	var until string
	cmd := &cobra.Command{
		Use: "embargo ID", Short: "Make a dataset's page public now, and its files at a later time", Args: cobra.ExactArgs(1),
		Long:    "Share a dataset's page and metadata with the public, and hold its files back until a time. They then open by themselves.",
		Example: "  cairn dataset embargo doi:10.5072/owls --until 2031-06-01\n  cairn dataset embargo doi:10.5072/owls --lift",
	}
	cmd.Flags().StringVar(&until, "until", "", "the `time` at which the files open: a date, which begins at midnight UTC, or RFC 3339")
	cmd.Flags().BoolVar(&e.Lift, "lift", false, "open the files now")
	return closing(cmd, func(s *session, id string, _ []string) (changed dataset.Changed, done string, err error) {
		if e.Lift == (until != "") {
			return changed, "", usagef("give either --until or --lift")
		}
		if e.Until, err = parseEmbargo("--until", until); err != nil {
			return changed, "", err
		}
		changed, err = publish.Decide(s.ctx, s.cn, dataset.PathEmbargo, id, e)
		asked := s.askedBy(id, changed)
		if asked.Embargo != nil {
			return changed, "An earlier end of the embargo waits for a curator's review. Until one approves, the embargo stays as it was.", err
		}
		if e.Lift || err != nil {
			return changed, id + " is under no embargo.", err
		}
		done = id + " is under embargo until " + moment(e.Until) + "."
		if d := s.summary(id); d != nil && access.IsPublic(d.Metadata.Meta) {
			done += " Its page and metadata are public."
		}
		if len(asked.Versions) > 0 {
			done += " " + waitsForCurator
		}
		return changed, done, nil
	})
}

func datasetWithdrawCommand() *cobra.Command {
	var w dataset.Withdrawing
	cmd := &cobra.Command{
		Use: "withdraw ID", Short: "Close a version, or a whole dataset, and say why", Args: cobra.ExactArgs(1),
		Long: "Close a version, or all, to everyone but the owner and managers, with the files that no other version has.\n" +
			"What was public leaves a page with its citation, the reason and the date. `cairn dataset reinstate` undoes it.",
		Example: "  cairn dataset withdraw doi:10.5072/owls --version 1 --reason 'The counts were mislabelled.'",
	}
	cmd.Flags().StringVar(&w.Reason, "reason", "", "the `text` that its page gives")
	return withdrawing(cmd, &w, "is withdrawn.")
}

func datasetReinstateCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use: "reinstate ID", Short: "Undo a withdrawal", Args: cobra.ExactArgs(1),
		Long:    "Undo the withdrawal of a version, or of the whole. Versions that were withdrawn one by one are reinstated one by one.",
		Example: "  cairn dataset reinstate doi:10.5072/owls --version 1",
	}
	return withdrawing(cmd, &dataset.Withdrawing{Reinstate: true}, "stands again.")
}

func withdrawing(cmd *cobra.Command, w *dataset.Withdrawing, outcome string) *cobra.Command {
	cmd.Flags().IntVar(&w.Version, "version", 0, "the version's `number` (default: all, or the one that ID names)")
	return closing(cmd, func(s *session, id string, _ []string) (changed dataset.Changed, done string, err error) {
		if !w.Reinstate && strings.TrimSpace(w.Reason) == "" {
			return changed, "", usagef("give a --reason; whoever follows a citation will read it")
		}
		if err := checkVersionFlag(cmd, w.Version); err != nil {
			return changed, "", err
		}
		changed, err = publish.Decide(s.ctx, s.cn, dataset.PathWithdraw, id, *w)
		isAsked := func(v dataset.Version) bool { return changed.Version == 0 || v.Number == changed.Version }
		if w.Reinstate && slices.ContainsFunc(s.askedBy(id, changed).Reinstates, isAsked) {
			return changed, "Reinstating waits for a curator's review. Until one approves, it stays withdrawn.", err
		}
		if changed.Version != 0 {
			return changed, fmt.Sprintf("Version %d of %s %s", changed.Version, id, outcome), err
		}
		if err == nil && w.Reinstate {
			s.remarkOnWithdrawn(id)
		}
		return changed, id + " " + outcome, err
	})
}

func (s *session) remarkOnWithdrawn(id string) {
	d, err := dataset.Fetch(s.ctx, s.cn, id)
	if err != nil {
		return // it is only advice
	}
	for _, v := range d.Versions {
		if v.Withdrawn != nil {
			remark("Version %d stays withdrawn; --version %[1]d reinstates it.", v.Number)
		}
	}
}
