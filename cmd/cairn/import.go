package main

import (
	"cmp"
	"errors"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/internal/cli/transfer"
)

func importCommand() *cobra.Command {
	var order transfer.Import
	var force bool
	cmd := connected(&cobra.Command{
		Use: "import DIR", Short: "Bring in an export, or a folder of BagIt bags", Args: cobra.ExactArgs(1),
		Long: "Verify a folder, and then register what the federation lacks of it. An export keeps its identifiers, dates, owners and access.\n" +
			"Bags, in folders or zips, become datasets of the given owner. It changes nothing that is here already, and can be run again.",
		Example: "  cairn import everything --dry-run\n  cairn import bags --owner http://orcid.org/0000-0002-1825-0097",
	}, asAdmin, func(s *session, args []string) error {
		if order.Dir = args[0]; order.Node != "" {
			order.Node = s.nodeID(order.Node)
		}
		if order.Owner != "" {
			if _, err := s.handOver(order.Owner, force); err != nil {
				return err
			}
		}
		return s.importFolder(order)
	})
	addForce(cmd, &force)
	f := cmd.Flags()
	f.BoolVar(&order.DryRun, "dry-run", false, "verify, and say what would be imported")
	f.BoolVar(&order.Partial, "partial", false, "import what is sound of a damaged or unfinished folder")
	f.StringVar(&order.Node, "node", "", "the member `node` that takes the bytes (default: each object's former one, or else any)")
	f.StringVar(&order.Owner, "owner", "", "the person or group (`subject`) who gets the datasets in bags")
	f.BoolVar(&order.Public, "public", false, "make the datasets in bags public, but for what a bag says was closed")
	return cmd
}

func (s *session) importFolder(order transfer.Import) error {
	spareMemory()
	bar := newBar(-1, "importing")
	var hasBegun bool
	order.Federation, order.Begin = s.federation(bar), func(bytes int64) {
		hasBegun = !order.DryRun
		bar.ChangeMax64(bytes)
	}
	done, err := order.Run(s.ctx)
	_ = bar.Clear()
	switch {
	case err != nil && hasBegun:
		return fmt.Errorf("%w\nWhat has been imported stays, and running this again goes on from there", err)
	case err != nil && !errors.Is(err, transfer.ErrUnsound):
		return err
	case done.Present > 0 && order.Owner != "":
		remark("The objects that were here already keep their owner and access; `cairn dataset owner` and `share` change those.")
	}
	if unshown := show(s, done, func() { printImported(done, order.DryRun, err == nil) }); err != nil || len(done.Conflicts) == 0 {
		return cmp.Or(err, unshown)
	}
	return dataone.IdentifierNotUnique.Errorf("%s left out", count(len(done.Conflicts), "conflict is", "conflicts are"))
}

func printImported(done transfer.Imported, isDryRun, hasRun bool) {
	printList("Damaged or missing", done.Faults)
	if !hasRun {
		return
	}
	lines := make([]string, len(done.Conflicts))
	for i, c := range done.Conflicts {
		lines[i] = c.Kind + " " + c.Name + ": " + c.Why
	}
	printList("Conflicts", lines)
	verb := "Imported"
	if isDryRun {
		verb = "Would import"
	}
	fmt.Printf("%s %s, %s (%s) and %s; %s here already.\n", verb, count(done.Datasets, "dataset", "datasets"), count(done.Objects, "object", "objects"),
		size(done.Bytes), count(done.Tombstones, "tombstone", "tombstones"), count(done.Present, "object was", "objects were"))
	if done.WithoutBytes > 0 {
		remark("Warning: %s no bytes, and will count as lost until someone sends those.", count(done.WithoutBytes, "more object has", "more objects have"))
	}
}
