package main

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"runtime/debug"
	"strings"
	"syscall"

	"github.com/spf13/cobra"

	"github.com/cairn-federation/cairn/internal/cli/transfer"
)

func exportCommand() *cobra.Command {
	return connected(&cobra.Command{
		Use: "export DIR [ID...]", Short: "Write datasets and objects to a folder that needs no Cairn to read", Args: cobra.MinimumNArgs(1),
		Long: "Write all that you may read, or some datasets and objects, as an OCFL storage root: every version, files under their own names,\n" +
			"and system metadata and decisions beside them. An administrator also gets accounts, groups and settings.\n" +
			"Run it again to check every byte in the folder and add what is new.",
		Example: "  cairn export everything\n  cairn export just-owls doi:10.5072/owls",
	}, asAdmin, func(s *session, args []string) error {
		done, err := s.export(args[0], args[1:])
		if err != nil {
			return err
		}
		if err := show(s, done, func() { printExported(args[0], done) }); err != nil || len(done.Failed) == 0 {
			return err
		}
		return fmt.Errorf("%w: %s could not be written; run this again when that is mended", errIncomplete, count(len(done.Failed), "object", "objects"))
	})
}

var errIncomplete = errors.New("the export is incomplete")

func (s *session) export(dir string, typed []string) (transfer.Exported, error) {
	caller, err := fetch[struct {
		Subject string
		Admin   bool
	}](s, "/cluster/caller", nil)
	if err != nil {
		return transfer.Exported{}, err
	}
	ids, err := s.identify(typed...)
	if err != nil {
		return transfer.Exported{}, err
	}
	syscall.Umask(0o077)
	s.readUncounted()
	spareMemory()
	bar := newBar(-1, "exporting")
	defer func() { _ = bar.Clear() }()
	order := transfer.Export{Federation: s.federation(bar), Dir: dir, IDs: ids, Subject: caller.Subject, Administrator: caller.Admin}
	done, err := order.Run(s.ctx)
	if _, isOfTheFolder := errors.AsType[*fs.PathError](err); isOfTheFolder {
		err = fmt.Errorf("%s cannot be written: %w\nWhat has arrived stays; mend that, and run this again", dir, err)
	}
	return done, err
}

func printExported(dir string, done transfer.Exported) {
	printOmissions("Left out", done.Closed)
	printOmissions("Missing", done.Failed)
	if done.Mended > 0 {
		remark("Warning: %s damaged in the folder, and fetched again; check its disk.", count(done.Mended, "file was", "files were"))
	}
	if done.Gone > 0 {
		remark("%s been deleted or closed to you. An import leaves those out, but their bytes stay in the folder's earlier versions; "+
			"to be rid of them, export to a new folder and remove this one.", count(done.Gone, "object that the folder had has", "objects that the folder had have"))
	}
	fmt.Printf("%s has %s and %s (%s), all checked; %d of those are new.\n", printable(dir),
		count(done.Datasets, "dataset", "datasets"), count(done.Objects, "object", "objects"), size(done.Bytes), done.Fetched)
}

// mostListed is how many lines of one kind a command prints. With --json it gives all.
const mostListed = 100

func printOmissions(heading string, all []transfer.Omission) {
	lines := make([]string, len(all))
	for i, left := range all {
		lines[i] = strings.Join(strings.Fields(left.Dataset+" "+left.Path+" "+left.ID), " ") + ": " + left.Why
	}
	printList(heading, lines)
}

func printList(heading string, lines []string) {
	if len(lines) > 0 {
		remark("%s:", heading)
	}
	for _, line := range lines[:min(len(lines), mostListed)] {
		remark("  %s", strings.TrimPrefix(line, ": "))
	}
	if len(lines) > mostListed {
		remark("  and %d more, which --json lists", len(lines)-mostListed)
	}
}

// spareMemory collects garbage sooner than usual, since export and import hold the records of a whole dataset at once.
func spareMemory() {
	if os.Getenv("GOGC") == "" {
		debug.SetGCPercent(35)
	}
}
