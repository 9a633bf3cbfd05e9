package main

import (
	"errors"
	"fmt"
	"net/http"
	"slices"
	"sync"

	"github.com/spf13/cobra"

	"github.com/cairn-federation/cairn/dataone/client"
	"github.com/cairn-federation/cairn/internal/protocol/api"
)

func verifyCommand() *cobra.Command {
	return connected(&cobra.Command{
		Use: "verify", Short: "Check that every CN has the same state at one log index", Args: cobra.NoArgs,
		Example: "  cairn verify --cn https://cn1.example.org/cn --token-file admin.token",
	}, asAdmin, verify)
}

func verify(s *session, _ []string) error {
	status, err := fetch[api.ClusterStatus](s, "/cluster/status", nil)
	if err != nil {
		return err
	}
	mark, err := client.JSON[struct{ Mark string }](s.ctx, s.cn, client.Request{Method: http.MethodPost, Path: "/cluster/marks"})
	if err != nil {
		return err
	}
	found, faults := make([]api.Digest, len(status.Members)), make([]error, len(status.Members))
	var asking sync.WaitGroup
	for i, m := range status.Members {
		asking.Go(func() {
			found[i], faults[i] = client.JSON[api.Digest](s.ctx, s.client(m.URL), client.Request{
				Method: http.MethodGet, Path: "/cluster/marks/" + mark.Mark, Slow: true,
			})
		})
	}
	asking.Wait()
	digests, distinct, rows := map[string]api.Digest{}, map[api.Digest]bool{}, [][]string{{"ID", "INDEX", "SHA-256"}}
	for i, m := range status.Members {
		if faults[i] != nil {
			err = errors.Join(err, fmt.Errorf("%s was not compared: %w", m.ID, faults[i]))
			continue
		}
		digests[m.ID], distinct[found[i]] = found[i], true
		rows = append(rows, []string{m.ID, fmt.Sprint(found[i].Index), found[i].SHA256})
	}
	if len(distinct) > 1 || slices.ContainsFunc(status.Members, func(m api.ClusterMember) bool { return m.Outvoted }) {
		err = fmt.Errorf("%w. %s", errDiverged, divergedAdvice)
	}
	return errors.Join(show(s, digests, func() { printTable(rows) }), err)
}
