package main

import (
	"fmt"
	"net/http"
	"os"

	"github.com/spf13/cobra"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/dataone/client"
	"github.com/cairn-federation/cairn/fsm"
)

func nodesCommand() *cobra.Command {
	cmd := connected(&cobra.Command{
		Use: "nodes", Short: "List and manage the Member Nodes", Args: cobra.NoArgs,
		Example: "  cairn nodes\n  cairn nodes drain urn:node:lake\n  cairn nodes retire urn:node:lake",
	}, asAdmin, listNodes)
	cmd.AddCommand(
		connected(&cobra.Command{Use: "register FILE", Short: "Register a standard member node from its node document", Args: cobra.ExactArgs(1)}, asAdmin, registerNode),
		manageNode("approve", "Let a node in, or end its drain or retirement", "is approved"),
		manageNode("drain", "Move a node's copies and authority to others", "is draining; retire it when `cairn nodes` shows no sole copies there"),
		manageNode("retire", "Take a drained node out of the federation, or turn down one that waits", "is retired"),
		connected(&cobra.Command{Use: "failures NODE", Short: "List the objects that a node's harvest could not take", Args: cobra.ExactArgs(1)}, asAdmin, listFailures))
	return cmd
}

func listNodes(s *session, _ []string) error {
	list, err := fetch[struct{ Nodes []fsm.NodeSummary }](s, "/cluster/nodes", nil)
	if err != nil {
		return err
	}
	rows := [][]string{{"ID", "STATE", "COPIES", "SOLE", "INCOMING", "FREE", "ZONE", "URL"}}
	for _, n := range list.Nodes {
		free := ""
		if n.Free != nil {
			free = size(*n.Free)
		}
		if n.Refused > 0 {
			defer remark("The harvest of %s refused %d objects; see `cairn nodes failures %[1]s`.", n.ID, n.Refused)
		}
		rows = append(rows, []string{n.ID, n.State, fmt.Sprint(n.Copies), fmt.Sprint(n.Sole), fmt.Sprint(n.Pending), free, n.Zone, n.URL})
	}
	return show(s, list.Nodes, func() { printTable(rows) })
}

func registerNode(s *session, args []string) error {
	document, err := os.ReadFile(args[0])
	if err != nil {
		return err
	}
	return s.act(http.MethodPost, "node", "The node is registered; `cairn nodes` shows whether it waits for approval.", client.File("node", document))
}

func manageNode(action, short, outcome string) *cobra.Command {
	var force bool
	cmd := connected(&cobra.Command{Use: action + " NODE", Short: short, Args: cobra.ExactArgs(1)}, asAdmin, func(s *session, args []string) error {
		return s.act(http.MethodPost, "/cluster/nodes/"+dataone.EscapePath(args[0]), args[0]+" "+outcome+".", client.Field("action", action), client.Field("force", fmt.Sprint(force)))
	})
	if action == "retire" {
		cmd.Flags().BoolVar(&force, "force", false, "even if it holds the only copy of something")
	}
	return cmd
}

func listFailures(s *session, args []string) error {
	list, err := fetch[struct{ Failures []fsm.SyncFailure }](s, "/cluster/harvest/"+dataone.EscapePath(args[0]), nil)
	if err != nil {
		return err
	}
	rows := [][]string{{"IDENTIFIER", "TIME", "REASON"}}
	for _, f := range list.Failures {
		rows = append(rows, []string{f.PID, when(f.Time), f.Reason})
	}
	return show(s, list.Failures, func() { printTable(rows) })
}
