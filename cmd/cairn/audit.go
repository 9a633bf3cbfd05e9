package main

import (
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"slices"

	"github.com/spf13/cobra"

	"github.com/cairn-federation/cairn/dataone/client"
	"github.com/cairn-federation/cairn/internal/protocol/api"
)

var errBadCopies = errors.New("some copies are bad; each is replaced as soon as a good one is in reach, unless it is a standard node's original")

// auditResult counts every copy, and lists those that were not good.
type auditResult struct {
	Good      int         `json:"good"`
	Bad       int         `json:"bad"`
	Unchecked int         `json:"unchecked"`
	Problems  []api.Check `json:"problems"`
}

func auditCommand() *cobra.Command {
	var node string
	cmd := connected(&cobra.Command{
		Use: "audit [PID...]", Short: "Read copies back from the member nodes' disks now, and wait for the outcome",
		Long: "Hash the copies of these objects, or of all, on one member node or on all, and record the outcome.\n" +
			"Exits with 7 if a copy was bad, or else with 6 if one could not be checked.",
		Example: "  cairn audit doi:10.5072/survey/sites.csv\n  cairn audit --node urn:node:lake",
	}, asAdmin, onIDs(func(s *session, ids []string) error {
		result := &auditResult{Problems: []api.Check{}}
		if err := result.auditAll(s, ids, s.nodeID(node)); err != nil {
			return err
		}
		err := show(s, result, func() {
			fmt.Printf("%s: %d good, %d bad, %d unchecked\n", count(result.Good+result.Bad+result.Unchecked, "copy", "copies"), result.Good, result.Bad, result.Unchecked)
		})
		switch {
		case result.Bad > 0:
			return errBadCopies
		case result.Unchecked > 0:
			return errUncheckedCopies
		}
		return err
	}))
	cmd.PreRunE = func(cmd *cobra.Command, _ []string) error {
		if cmd.Flags().Changed("node") && node == "" { // an unset variable must not audit everything
			return usagef("--node is empty; `cairn nodes` lists them")
		}
		return nil
	}
	cmd.Flags().StringVar(&node, "node", "", "only the copies on this member `node`")
	return cmd
}

var errUncheckedCopies = errors.New("some copies could not be checked")

func (r *auditResult) auditAll(s *session, ids []string, node string) (err error) {
	for some := range slices.Chunk(ids, api.MaxAuditIDs) {
		if _, err := r.audit(s, api.AuditRequest{IDs: some, Node: node}); err != nil {
			return err
		}
	}
	for after, more := "", len(ids) == 0; more; more = after != "" {
		if after, err = r.audit(s, api.AuditRequest{Node: node, After: after}); err != nil {
			return err
		}
	}
	return nil
}

func (r *auditResult) audit(s *session, request api.AuditRequest) (next string, err error) {
	body, err := json.Marshal(request)
	if err != nil {
		return "", err
	}
	page, err := client.JSON[api.AuditPage](s.ctx, s.cn, client.Request{
		Method: http.MethodPost, Path: "/cluster/audits", Body: body, Slow: true,
	})
	for _, check := range page.Copies {
		switch check.Outcome {
		case api.Good:
			r.Good++
			continue
		case api.Bad:
			r.Bad++
		default:
			r.Unchecked++
		}
		if s.json {
			r.Problems = append(r.Problems, check)
		} else {
			fmt.Println(tabbed(check.Identifier, check.Node, string(check.Outcome), check.Problem))
		}
	}
	return page.Next, err
}
