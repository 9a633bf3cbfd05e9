package main

import (
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"os"

	"github.com/spf13/cobra"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/dataone/client"
	"github.com/cairn-federation/cairn/internal/protocol/api"
)

func nodesCommand() *cobra.Command {
	cmd := connected(&cobra.Command{
		Use: "nodes", Short: "List and manage the Member Nodes", Args: cobra.NoArgs,
		Example: "  cairn nodes\n  cairn nodes drain urn:node:lake\n  cairn nodes retire urn:node:lake",
	}, asAdmin, listNodes)
	cmd.AddCommand(
		registerCommand(),
		manageNode("approve", "Let a node in, end its drain or retirement, or accept its new disk", "is approved"),
		manageNode("drain", "Move a node's copies and authority to others", "is draining; retire it when `cairn nodes` shows no sole copies there"),
		manageNode("retire", "Take a drained node out of the federation, or turn down one that waits", "is retired"),
		checkCommand(), failuresCommand())
	return cmd
}

func listNodes(s *session, _ []string) error {
	list, err := fetch[struct{ Nodes []api.NodeSummary }](s, "/cluster/nodes", nil)
	if err != nil {
		return err
	}
	rows := [][]string{{"ID", "STATE", "COPIES", "SOLE", "INCOMING", "FREE", "ZONE", "URL"}}
	for _, n := range list.Nodes {
		free := ""
		if n.Free != nil {
			free = size(*n.Free)
		}
		rows = append(rows, []string{n.ID, n.State, fmt.Sprint(n.Copies), fmt.Sprint(n.Sole), fmt.Sprint(n.Pending), free, n.Zone, n.URL})
	}
	return show(s, list.Nodes, func() {
		printTable(rows)
		for _, n := range list.Nodes {
			for _, text := range remarksOn(n) {
				remark("%s: %s.", n.ID, text)
			}
		}
	})
}

// remarksOn says what an operator should know of a node beyond its row.
func remarksOn(n api.NodeSummary) (remarks []string) {
	if n.Problem != "" {
		remarks = append(remarks, n.Problem)
	}
	if n.Drain != nil {
		remarks = append(remarks, remarksOnDrain(n.State, *n.Drain)...)
	}
	if n.Awaited {
		remarks = append(remarks, describeAwaited(n.ID, n.Gathering, n.Waiting))
	} else if n.Unreported {
		remarks = append(remarks, "it has not reported since the restore, and may know of objects that were closed")
	}
	if n.Incident != nil {
		remarks = append(remarks, fmt.Sprintf("at %s %s", when(n.Incident.Time), n.Incident.Text))
	}
	if n.Lost > 0 {
		remarks = append(remarks, count(n.Lost, "lost object was", "lost objects were")+" last here; see `cairn replicas --unreachable`")
	}
	if n.Unchecked > 0 {
		remarks = append(remarks, fmt.Sprintf("%s cannot be checked; `cairn audit --node %s` says why", count(n.Unchecked, "copy", "copies"), n.ID))
	}
	if n.Overdue > 0 {
		remarks = append(remarks, fmt.Sprintf("at least %s overdue for an audit, because the node was away or audit-rate is too low for audit-every", count(n.Overdue, "copy is", "copies are")))
	}
	if n.SetAside > 0 {
		remarks = append(remarks, fmt.Sprintf("%s set aside; see `cairn trash list %s`", count(n.SetAside, "file is", "files are"), n.ID))
	}
	if n.Lagging > 0 {
		remarks = append(remarks, count(n.Lagging, "copy lags", "copies lag")+" behind a change or a deletion; see `cairn replicas`")
	}
	if n.Refused > 0 {
		remarks = append(remarks, fmt.Sprintf("%s refused by harvest, in conflict after a restore, or gone from there; see `cairn nodes failures %s`", count(n.Refused, "object is", "objects are"), n.ID))
	}
	return remarks
}

func remarksOnDrain(state string, drain api.Drain) (remarks []string) {
	if state != "draining" {
		remarks = append(remarks, "it is also draining")
	}
	if drain.Moving {
		remarks = append(remarks, "copies are on their way to other nodes")
	}
	if drain.HeldUp > 0 {
		held := count(drain.HeldUp, "object", "objects")
		remarks = append(remarks, fmt.Sprintf("its drain is held up for %s: %s; see `cairn replicas`", held, drain.Reason))
	}
	return remarks
}

func registerCommand() *cobra.Command {
	var update bool
	cmd := connected(&cobra.Command{Use: "register FILE", Short: "Register a standard member node from its node document", Args: cobra.ExactArgs(1)},
		asAdmin, func(s *session, args []string) error { return registerNode(s, args[0], update) })
	cmd.Flags().BoolVar(&update, "update", false, "replace the document of a node that is registered already")
	return cmd
}

func registerNode(s *session, file string, update bool) error {
	document, err := os.ReadFile(file)
	if err != nil {
		return err
	}
	if !update {
		err := s.act(http.MethodPost, "node", "The node is registered; `cairn nodes` shows whether it waits for approval.", client.File("node", document))
		if errors.Is(err, dataone.IdentifierNotUnique) {
			return fmt.Errorf("%w\nHere, that is --update", err)
		}
		return err
	}
	var doc dataone.Node
	if err := dataone.ParseXML(document, &doc); err != nil {
		return err
	}
	return s.act(http.MethodPut, "node/"+dataone.EscapePath(doc.Identifier), "The node's document is replaced.", client.File("node", document))
}

func manageNode(action, short, outcome string) *cobra.Command {
	var force bool
	cmd := connected(&cobra.Command{Use: action + " NODE", Short: short, Args: cobra.ExactArgs(1)}, asAdmin, onNode(func(s *session, args []string) error {
		return s.act(http.MethodPost, "/cluster/nodes/"+dataone.EscapePath(args[0]), args[0]+" "+outcome+".", client.Field("action", action), client.Field("force", fmt.Sprint(force)))
	}))
	if action == "retire" {
		cmd.Flags().BoolVar(&force, "force", false, "even if it holds the only copy of something")
	}
	return cmd
}

func failuresCommand() *cobra.Command {
	var forget string
	cmd := connected(&cobra.Command{
		Use: "failures NODE", Short: "List a node's objects that a harvest refused or found gone, or that are in conflict after a restore", Args: cobra.ExactArgs(1),
	}, asAdmin, onNode(func(s *session, args []string) error {
		if forget == "" {
			return listFailures(s, args[0])
		}
		return s.send(client.Request{Method: http.MethodDelete, Path: "/cluster/harvest/" + dataone.EscapePath(args[0]), Query: url.Values{"id": {forget}}}, forget+" is off the list.")
	}))
	cmd.Flags().StringVar(&forget, "forget", "", "take the object with this `PID` off the list, once you have dealt with it")
	return cmd
}

func listFailures(s *session, node string) error {
	list, err := fetch[struct{ Failures []api.SyncFailure }](s, "/cluster/harvest/"+dataone.EscapePath(node), nil)
	if err != nil {
		return err
	}
	rows := [][]string{{"IDENTIFIER", "TIME", "REASON"}}
	for _, f := range list.Failures {
		rows = append(rows, []string{f.PID, when(f.Time), f.Reason})
	}
	return show(s, list.Failures, func() { printTable(rows) })
}
