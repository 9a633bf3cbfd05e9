package main

import (
	"cmp"
	"errors"
	"fmt"
	"net/url"
	"strings"

	"github.com/spf13/cobra"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/internal/cli/publish"
	"github.com/cairn-federation/cairn/internal/domain/dataset"
	"github.com/cairn-federation/cairn/internal/protocol/api"
)

func replicasCommand() *cobra.Command {
	var unreachable bool
	var number int32
	cmd := &cobra.Command{
		Use: "replicas [ID]", Short: "Show how safe the objects are, or where one's copies are", Args: cobra.MaximumNArgs(1),
		Example: "  cairn replicas\n  cairn replicas doi:10.5072/survey/sites.csv\n  cairn replicas doi:10.5072/survey/sites.csv --set 3\n  cairn replicas --unreachable",
	}
	cmd.Flags().BoolVar(&unreachable, "unreachable", false, "list every object that is lost, or has no good copy in reach")
	cmd.Flags().Int32Var(&number, "set", 0, "give the object, or all of a dataset, this `number` of copies beyond the original")
	return connected(cmd, asAdmin, onID(func(s *session, args []string) error {
		switch setting := cmd.Flags().Changed("set"); {
		case len(args) == 1 && unreachable:
			return usagef("give an identifier or --unreachable, not both")
		case setting && (len(args) == 0 || number < 0):
			return usagef("--set takes 0 or more, and needs an object's identifier")
		case setting:
			return setReplicas(s, args[0], number)
		case len(args) == 1:
			return explainWeakest(s, args[0])
		case unreachable:
			return listUnreachable(s)
		}
		return sumUpReplicas(s)
	}))
}

func setReplicas(s *session, id string, number int32) error {
	if s.summary(id) != nil {
		changed, err := publish.Decide(s.ctx, s.cn, dataset.PathDataset, id, dataset.Change{Replicas: &number})
		if err != nil {
			return err
		}
		remarkOnChanged(changed)
		return explainWeakest(s, id)
	}
	pid, err := publish.SetReplicas(s.ctx, s.cn, id, number)
	if err != nil {
		return err
	}
	return explainReplicas(s, pid)
}

func sumUpReplicas(s *session) error {
	overview, err := fetch[api.Overview](s, "/cluster/replicas", nil)
	if err != nil {
		return err
	}
	return show(s, overview, func() {
		fmt.Printf("%d objects: %d healthy, %d under-replicated, %d lost; %d transfers to go\n",
			overview.Objects, overview.Healthy, overview.UnderReplicated, overview.Lost, overview.Backlog)
		if overview.Recounting {
			fmt.Println("These counts are not final: a change of settings has yet to reach every object.")
		}
		if overview.SingleCopy > 0 {
			fmt.Printf("Of the healthy, %s a single copy, by policy.\n", count(overview.SingleCopy, "has", "have"))
		}
		if overview.Unreachable > 0 {
			fmt.Printf("Of the under-replicated, %s unreachable, with no good copy in reach; see --unreachable.\n", count(overview.Unreachable, "is", "are"))
		}
		if overview.Unchecked > 0 {
			fmt.Printf("%s cannot be checked; `cairn nodes` shows where.\n", count(overview.Unchecked, "copy", "copies"))
		}
		if overview.Overdue > 0 {
			fmt.Printf("At least %s overdue for an audit; `cairn nodes` shows where.\n", count(overview.Overdue, "copy is", "copies are"))
		}
		printLags(overview)
		printReports(overview.AtRisk)
		if unlisted := overview.UnderReplicated + overview.Lost - int64(len(overview.AtRisk)); unlisted > 0 {
			fmt.Printf("%s not listed.\n", count(unlisted, "more is", "more are"))
		}
	})
}

const (
	lagsBehindChange   = "lags: the node does not show the last change yet, so its earlier access rules may hold"
	lagsBehindDeletion = "lags: the node has yet to delete it"
)

func printLags(overview api.Overview) {
	if overview.Lagging > 0 {
		fmt.Printf("%s on standard nodes; if that lasts, run `cairn nodes check`.\n", count(overview.Lagging, "copy lags", "copies lag"))
	}
	var rows [][]string
	for _, lag := range overview.Lags {
		rows = append(rows, []string{lag.Identifier, lag.Node, map[bool]string{false: lagsBehindChange, true: lagsBehindDeletion}[lag.Deletion]})
	}
	printTable(rows)
}

func printReports(reports []api.Report) {
	var rows [][]string
	for _, r := range reports {
		rows = append(rows, []string{r.Identifier, fmt.Sprintf("%d of %d", r.Good, r.Wanted), r.Reason})
	}
	printTable(rows)
}

func listUnreachable(s *session) error {
	reports := []api.Report{}
	for after, more := "", true; more; more = after != "" {
		page, err := fetch[api.OutOfReach](s, "/cluster/unreachable", url.Values{"after": {after}})
		if err != nil {
			return err
		}
		reports, after = append(reports, page.Objects...), page.Next
	}
	return show(s, reports, func() { printReports(reports) })
}

// explainWeakest explains an object's copies or, for a dataset, those of the object in it that is least safe.
func explainWeakest(s *session, id string) error {
	d := s.summary(id)
	if d == nil || d.Health == nil {
		return explainReplicas(s, id)
	}
	if d.Totals.Missing > 0 {
		remark("Warning: %s deleted, or never arrived.", count(d.Totals.Missing, "of its files was", "of its files were"))
	}
	h := d.Health
	if !s.json {
		fmt.Println(printable(fmt.Sprintf("The dataset %s is %s. No object in it is less safe than %s.", id, h.State, h.Path)))
	}
	err := explainReplicas(s, h.ID)
	if errors.Is(err, dataone.NotAuthorized) { // the file is closed to the caller
		report := api.Report{
			Identifier: h.ID, Health: h.State, Good: h.Good, Wanted: h.Wanted, Reason: h.Reason, Copies: []api.Copy{},
		}
		return show(s, report, func() {})
	}
	return err
}

func explainReplicas(s *session, id string) error {
	r, err := fetch[api.Report](s, "/cluster/replicas/"+dataone.EscapePath(id), nil)
	if err != nil {
		return err
	}
	return show(s, r, func() {
		health := r.Health
		if r.Unreachable {
			health += " and unreachable"
		}
		copies := fmt.Sprintf("%d of %d copies", r.Good, r.Wanted)
		if r.Reason != "" {
			copies += "; " + r.Reason
		} else if r.Good > r.Wanted {
			copies += "; it has more than it wants"
		} else if r.Good == 1 && !r.Preserved {
			copies += "; no other is asked for, so it is lost if that one is"
		}
		fmt.Printf("%s is %s: %s.\n", r.Identifier, health, copies)
		var rows [][]string
		for _, c := range r.Copies {
			note := cmp.Or(c.Caveat, c.Problem)
			if c.Lags {
				note = strings.TrimSuffix(lagsBehindChange+"; "+note, "; ")
			}
			rows = append(rows, []string{c.Node, string(c.Status), "verified " + when(c.Verified), note})
		}
		for _, node := range r.Removing {
			rows = append(rows, []string{node, "unwanted", "", lagsBehindDeletion})
		}
		if r.Preserved {
			rows = append(rows, []string{"the CNs", "preserved"})
		}
		for _, o := range r.Obstacles {
			rows = append(rows, []string{o.Node, "no use", o.Reason})
		}
		printTable(rows)
	})
}
