package main

import (
	"context"
	"fmt"
	"net/http"
	"time"

	"github.com/spf13/cobra"

	"github.com/cairn-federation/cairn/dataone/client"
	"github.com/cairn-federation/cairn/internal/protocol/api"
)

func resumeCommand() *cobra.Command {
	return connected(&cobra.Command{
		Use:   "resume [NODE...]",
		Short: "After a restore, serve the objects that wait for these member nodes, or for any",
		Long: "After a restore, an object waits until every member node that holds it has reported, since a node may\n" +
			"know that the object was closed after the backup. This goes on without those nodes. An object that only\n" +
			"they know to be closed is then open again, until one of them reports.\n\n" +
			"A cluster that was founded empty keeps out the member nodes that have served other CNs. This lets them in,\n" +
			"and awaits them as after a restore. Do that only if those CNs are gone for good, and there is no backup.",
		Example: "  cairn cluster resume urn:node:lake",
	}, asAdmin, resume)
}

func resume(s *session, args []string) error {
	request := map[string][]string{"nodes": {}}
	for _, name := range args {
		request["nodes"] = append(request["nodes"], s.nodeID(name))
	}
	status, err := client.Post[api.RestoreStatus](s.ctx, s.cn, "/cluster/resume", request)
	if err != nil {
		return err
	}
	return show(s, status, func() {
		if len(status.Awaited) == 0 {
			fmt.Println("No member node is awaited any more.")
		}
		for _, n := range status.Awaited {
			fmt.Printf("%s is awaited.\n", printable(n.Node))
		}
	})
}

// describeAwaited says what waits for a member node after a restore.
func describeAwaited(id string, gathering bool, objects int64) string {
	what := count(objects, "object waits", "objects wait")
	if gathering {
		what = "all users wait"
	}
	const text = "%s for it to report since the restore; start it, or go on without it by `cairn cluster resume %s`"
	return fmt.Sprintf(text, what, id)
}

// remarkOnRestore says what a restored cluster still waits for, if anything.
func (s *session) remarkOnRestore() {
	ctx, cancel := context.WithTimeout(s.ctx, time.Second)
	defer cancel()
	request := client.Request{Method: http.MethodGet, Path: "/cluster/restore"}
	status, _ := client.JSON[api.RestoreStatus](ctx, s.cn, request) // an older release has no such route
	for _, id := range status.Foreign {
		remark("%s: %s.", id, api.ExplainForeign(id))
	}
	if status.Gathering {
		remark("The CNs were restored, and serve no users until the member nodes have reported.")
	}
	for _, n := range status.Awaited {
		remark("%s: %s.", n.Node, describeAwaited(n.Node, status.Gathering, n.Waiting))
	}
}
