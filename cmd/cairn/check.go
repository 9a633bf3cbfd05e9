package main

import (
	"fmt"
	"net/http"

	"github.com/spf13/cobra"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/dataone/client"
	"github.com/cairn-federation/cairn/internal/protocol/api"
)

func checkCommand() *cobra.Command {
	return connected(&cobra.Command{
		Use: "check NODE", Short: "Try what federating with a node takes, and say what to fix", Args: cobra.ExactArgs(1),
		Long: "Have a CN try a member node's ping, listing, a private read, a checksum, and trust in both directions.\n\n" +
			"Nothing is changed. What cannot be tried is shown as unchecked. The exit code is 1 if anything is bad.",
		Example: "  cairn nodes check urn:node:repository",
	}, asAdmin, onNode(checkNode))
}

func checkNode(s *session, args []string) error {
	request := client.Request{Method: http.MethodGet, Path: "/cluster/checks/" + dataone.EscapePath(args[0]), Slow: true}
	answer, err := client.JSON[struct{ Trials []api.Trial }](s.ctx, s.cn, request)
	if err != nil {
		return err
	}
	var rows [][]string
	bad := 0
	for _, trial := range answer.Trials {
		rows = append(rows, []string{trial.Name, string(trial.Outcome), trial.Detail})
		if trial.Outcome == api.Bad {
			rows = append(rows, []string{"", "fix", trial.Fix})
			bad++
		}
	}
	if err := show(s, answer.Trials, func() { printTable(rows) }); err != nil || bad == 0 {
		return err
	}
	return fmt.Errorf("%s bad", count(bad, "check is", "checks are"))
}
