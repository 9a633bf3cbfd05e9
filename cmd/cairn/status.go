package main

import (
	"cmp"
	"context"
	"fmt"
	"net/http"
	"strings"
	"sync"
	"time"

	"github.com/spf13/cobra"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/dataone/client"
	"github.com/cairn-federation/cairn/internal/protocol/api"
)

func statusCommand() *cobra.Command {
	return connected(&cobra.Command{
		Use: "status", Short: "Show the Coordinating Nodes, their leader and the cluster's format", Args: cobra.NoArgs, Example: "  cairn status --cn https://cn1.example.org/cn",
	}, asUser, func(s *session, _ []string) error {
		s.token = "" // none is needed, so none that has expired can be in the way
		status, err := fetch[api.ClusterStatus](s, "/cluster/status", nil)
		if err != nil {
			return err
		}
		err = show(s, status, func() {
			fmt.Printf("Leader %s in term %d, as %s sees it.\n", cmp.Or(status.Leader, "unknown"), status.Term, status.ID)
			rows := [][]string{{"ID", "ROLE", "STATE", "APPLIED", "URL", "READS FORMAT"}}
			for _, m := range status.Members {
				row := []string{m.ID, "non-voter", stateOf(m), "", m.URL, "?"}
				if m.ID == status.Leader {
					row[1] = "leader"
				} else if m.Voter {
					row[1] = "follower"
				}
				if m.Format != 0 {
					row[5] = fmt.Sprint(m.Format)
				}
				if m.Alive {
					row[3] = fmt.Sprint(m.AppliedIndex)
				}
				rows = append(rows, row)
			}
			if len(status.Members) > 0 {
				printTable(rows)
				if status.Backups != nil {
					fmt.Println(describeBackups(status.Format, *status.Backups))
				}
				fmt.Println(describeFormat(status))
			}
			if status.Leader == "" && checkQuorum(status.Members) == nil {
				remark("An election is under way. If it lasts, check that the CNs reach each other's --raft ports.")
			}
			for _, trouble := range describeTrouble(status) {
				remark("%s", trouble)
			}
			s.remarkOnRestore()
			s.remarkOnSearch(status.Members)
		})
		return cmp.Or(err, checkQuorum(status.Members))
	})
}

// checkQuorum returns an error, for exit code 6, unless most voters answer.
func checkQuorum(members []api.ClusterMember) error {
	var voters, alive int
	for _, m := range members {
		if m.Voter {
			voters++
		}
		if m.Voter && m.Alive {
			alive++
		}
	}
	switch {
	case voters == 0:
		return dataone.Unavailable("This CN is in no cluster yet. It waits to find one through --join, or for as many new CNs as --expect says.")
	case alive <= voters/2:
		return dataone.Unavailable("Only %d of %d voters are up, so nothing is served. "+
			"Start the others or, if too many are damaged or gone for good, see `cairn recover --help`.", alive, voters)
	}
	return nil
}

// describeFormat says what is left to do about an upgrade, if anything.
func describeFormat(status api.ClusterStatus) string {
	newest := status.Format
	for _, m := range status.Members {
		newest = max(newest, m.Format)
	}
	var down, older []string
	for _, m := range status.Members {
		switch {
		case m.Format != 0 && m.Format < newest:
			older = append(older, m.ID)
		case !m.Alive:
			down = append(down, m.ID)
		}
	}
	format := fmt.Sprintf("Format %d.", status.Format)
	switch {
	case newest == status.Format && len(older) > 0:
		return fmt.Sprintf("%s The release last run on %s is too old for it.", format, strings.Join(older, ", "))
	case newest == status.Format:
		return format
	case len(older) > 0:
		return fmt.Sprintf("%s An upgrade is waiting for the new release on %s.", format, strings.Join(older, ", "))
	case len(down) > 0:
		return fmt.Sprintf("%s An upgrade is waiting for %s to answer.", format, strings.Join(down, ", "))
	}
	return fmt.Sprintf("%s An upgrade is waiting: every CN reads format %d.\n"+
		"When you no longer need the old release, take a backup and run `cairn cluster upgrade`.", format, newest)
}

// remarkOnSearch names the CNs that should answer searches and do not.
func (s *session) remarkOnSearch(members []api.ClusterMember) {
	ctx, cancel := context.WithTimeout(s.ctx, time.Second)
	defer cancel()
	var asking sync.WaitGroup
	defer asking.Wait()
	for _, m := range members {
		if !m.Alive {
			continue
		}
		asking.Go(func() {
			request := client.Request{Method: http.MethodGet, Path: "/cluster/search"}
			status, _ := client.JSON[api.SearchStatus](ctx, s.client(m.URL), request) // a CN that fails gets no remark
			switch status.State {
			case api.SearchBuilding:
				remark("%s is building its search index, and has done %d%%.", m.ID, status.Percent)
			case api.SearchStopped:
				remark("Search has stopped on %s: %s.", m.ID, status.Problem)
			}
		})
	}
}
