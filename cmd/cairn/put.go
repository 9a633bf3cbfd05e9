package main

import (
	"fmt"
	"slices"

	"github.com/spf13/cobra"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/internal/cli/publish"
)

func putCommand() *cobra.Command {
	var o publish.Options
	var access grants
	var policy dataone.ReplicationPolicy
	var replicas int32
	var hidden bool
	cmd := connected(&cobra.Command{
		Use: "put PATH", Short: "Publish a file or a folder", Args: cobra.ExactArgs(1),
		Long: "Publish a file, or every file under a folder, and print the identifiers.\n" +
			"Objects are private unless you share them. Run it again after an interruption:\nwhat is there already is left as it is.",
		Example: "  cairn put temperatures.csv --public\n  cairn put survey/ --id doi:10.5072/survey --replicas 3\n" +
			"  cairn put temperatures.csv --series lake-temperatures    # a new version each time it changes",
	}, asUser, func(s *session, args []string) error {
		files, skipped, err := publish.Scan(args[0], hidden)
		if err != nil {
			return err
		}
		if o.Obsoletes != "" && files[0].Relative != "" {
			return usagef("--obsoletes is for one file; give a folder's files versions with --series")
		}
		if len(skipped) > 0 {
			remark("Leaving out %d hidden or special entries, such as %s; --hidden takes the hidden ones.", len(skipped), skipped[0])
		}
		if o.RightsHolder, err = s.subject(); err != nil {
			return err
		}
		o.Access = access.add(nil)
		if replicas >= 0 {
			policy.NumberReplicas = &replicas
		}
		if replicas >= 0 || len(policy.Preferred)+len(policy.Blocked) > 0 {
			policy.ReplicationAllowed, o.Replication = new(replicas != 0), &policy
		}
		return s.put(files, o)
	})
	f := cmd.Flags()
	f.StringVar(&o.ID, "id", "", "the identifier; for a folder, a prefix to each path (default: made from name and content)")
	f.StringVar(&o.Series, "series", "", "publish as the next version of this series; for a folder, a prefix")
	f.StringVar(&o.Obsoletes, "obsoletes", "", "publish as the next version of this object")
	f.StringVar(&o.Format, "format", "", "the formatId (default: from the name and content)")
	f.StringVar(&o.Node, "mn", "", "the member node's identifier or URL (default: any)")
	access.addFlags(f)
	f.Int32Var(&replicas, "replicas", -1, "copies beyond the original; -1 leaves it to the federation")
	f.StringSliceVar(&policy.Preferred, "prefer", nil, "`nodes` to copy to first")
	f.StringSliceVar(&policy.Blocked, "block", nil, "`nodes` never to copy to")
	f.BoolVar(&hidden, "hidden", false, "include names that start with a dot")
	return cmd
}

func (s *session) put(files []*publish.File, o publish.Options) error {
	var total int64
	for _, file := range files {
		total += file.Size
	}
	bar := newBar(total, "uploading")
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
	if old := slices.DeleteFunc(slices.Clone(files), func(file *publish.File) bool { return !file.Existed }); len(old) > 0 {
		remark("%d of %d were published already and are unchanged; `cairn share` changes their access.", len(old), len(files))
	}
	return show(s, files, func() {})
}
