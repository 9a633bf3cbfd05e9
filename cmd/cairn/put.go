package main

import (
	"cmp"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/cairn-federation/cairn/internal/cli/publish"
	"github.com/cairn-federation/cairn/internal/domain/pasted"
)

func putCommand() *cobra.Command {
	var o publish.Options
	var flags publishing
	var sendToken bool
	cmd := &cobra.Command{
		Use: "put PATH...", Short: "Publish files, each as an object of its own", Args: cobra.MinimumNArgs(1),
		Long: "Publish files, or every file under a folder, and print the identifiers. For a folder that is cited\nas one thing, use `cairn dataset publish`.\n" +
			"Objects are private unless you share them. Run it again after an interruption:\nwhat is there already is not sent again.",
		Example: "  cairn put temperatures.csv --public\n  cairn put survey/ --id doi:10.5072/survey --replicas 3 --exclude '*.tmp'\n" +
			"  cairn put temperatures.csv --series lake-temperatures --keep-access    # a new version each time it changes",
	}
	f := cmd.Flags()
	f.StringVar(&o.ID, "id", "", "the identifier; for several files, a prefix to each path (default: made from name and content)")
	f.StringVar(&o.Series, "series", "", "publish as the next version of this series; for several files, a prefix")
	f.StringVar(&o.Obsoletes, "obsoletes", "", "publish as the next version of this object")
	f.BoolVar(&o.KeepAccess, "keep-access", false, "give a new version the access and copies of the last, with what other flags add")
	f.StringVar(&o.Format, "format", "", "the formatId (default: from the name and content)")
	f.BoolVar(&sendToken, "send-token", false,
		"let an --mn that is not Cairn's have your token, with which it can act as you")
	flags.addFlags(f)
	return connected(cmd, asUser, func(s *session, paths []string) error {
		if err := refuseEmpty(f, "id"); err != nil {
			return err
		}
		files, err := flags.selection.Scan(paths, say)
		if err != nil {
			return err
		}
		if o.Obsoletes != "" && files[0].Relative != "" {
			return usagef("--obsoletes is for one file; give a folder's files versions with --series")
		}
		if o.Terms, err = flags.terms(s); err != nil {
			return err
		}
		if err := s.identifyNames(&o, files[0].Relative != ""); err != nil {
			return err
		}
		s.warnOfForeignDOI(o.ID, o.Series)
		s.readUncounted()
		doubt, err := s.doubtFormat(o.Format)
		if err := cmp.Or(err, heed(doubt)); err != nil {
			return err
		}
		if f.Changed("series") && o.Series == "" {
			remark("Warning: --series is empty, so this is in no series.")
		}
		if last := cmp.Or(o.Obsoletes, o.Series); last != "" && files[0].Relative == "" {
			s.remarkOnDataset(last, "makes a version without", "publish")
		}
		o.DryRun, s.sendToken = flags.dryRun, sendToken
		if err := s.put(files, o); err != nil {
			return err
		}
		if !o.DryRun && (grantsClass(o.Grant) || o.KeepAccess) {
			s.remarkOnWaiting(publish.IdentifiersOf(files))
		}
		return flags.seeToCopies(s, publish.IdentifiersOf(files))
	})
}

// identifyNames reads the identifiers among put's flags. A prefix to files' paths names nothing by itself.
func (s *session) identifyNames(o *publish.Options, arePrefixes bool) error {
	if arePrefixes {
		o.ID, o.Series = pasted.New(o.ID), pasted.New(o.Series)
		return nil
	}
	return cmp.Or(
		s.identifyFlag(&o.ID, isSameDOI), s.identifyFlag(&o.Series, isReferredTo), s.identifyFlag(&o.Obsoletes, isAnything),
	)
}

func (s *session) put(files []*publish.File, o publish.Options) error {
	bar := newBar(publish.TotalSize(files), "uploading")
	err := s.federation(bar).Put(s.ctx, files, o, func(file *publish.File) {
		_ = bar.Clear()
		switch {
		case s.json:
		case file.Relative == "":
			fmt.Println(file.Identifier)
		default:
			fmt.Println(tabbed(file.Identifier, file.Path))
		}
	})
	_ = bar.Clear()
	if err != nil {
		return err
	}
	fresh := publish.Unpublished(files)
	old := len(files) - len(fresh)
	switch {
	case o.DryRun:
		remark("This would upload %s (%s); %d are published already. Nothing was changed.", count(len(fresh), "file", "files"), size(publish.TotalSize(fresh)), old)
	case old > 0 && len(o.Grant) > 0:
		remark("%d of %d were published already; they now have the access that you gave, and keep what they had.", old, len(files))
	case old > 0:
		remark("%d of %d were published already and are unchanged; `cairn share` changes their access.", old, len(files))
	}
	if old > 0 && o.Replication != nil {
		remark("The flags for copies apply to new files; `cairn replicas ID --set N` changes the number for an old one.")
	}
	return show(s, files, func() {})
}
