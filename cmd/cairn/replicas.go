package main

import (
	"fmt"

	"github.com/spf13/cobra"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/fsm"
)

func replicasCommand() *cobra.Command {
	return connected(&cobra.Command{
		Use: "replicas [ID]", Short: "Show how safe the objects are, or where one's copies are", Args: cobra.MaximumNArgs(1),
		Example: "  cairn replicas\n  cairn replicas doi:10.5072/survey/sites.csv",
	}, asAdmin, func(s *session, args []string) error {
		if len(args) == 1 {
			return explainReplicas(s, args[0])
		}
		overview, err := fetch[struct {
			fsm.HealthCounts
			AtRisk []fsm.Report `json:"atRisk"`
		}](s, "/cluster/replicas", nil)
		if err != nil {
			return err
		}
		return show(s, overview, func() {
			fmt.Printf("%d objects: %d healthy, %d under-replicated, %d lost; %d transfers to go\n",
				overview.Objects, overview.Healthy, overview.UnderReplicated, overview.Lost, overview.Backlog)
			var rows [][]string
			for _, r := range overview.AtRisk {
				rows = append(rows, []string{r.Identifier, fmt.Sprintf("%d of %d", r.Good, r.Wanted), r.Reason})
			}
			printTable(rows)
		})
	})
}

func explainReplicas(s *session, id string) error {
	r, err := fetch[fsm.Report](s, "/cluster/replicas/"+dataone.EscapePath(id), nil)
	if err != nil {
		return err
	}
	return show(s, r, func() {
		fmt.Printf("%s is %s: %d of %d copies. %s\n", r.Identifier, r.Health, r.Good, r.Wanted, r.Reason)
		var rows [][]string
		for _, c := range r.Copies {
			rows = append(rows, []string{c.Node, string(c.Status), "verified " + when(c.Verified), c.Problem})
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
