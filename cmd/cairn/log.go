package main

import (
	"net/url"

	"github.com/spf13/cobra"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/dataone/client"
)

func logCommand() *cobra.Command {
	var p paging
	var event string
	cmd := connected(&cobra.Command{
		Use: "log [PREFIX]", Short: "Show who read and changed objects", Args: cobra.MaximumNArgs(1),
		Long:    "Show the events of the objects you may read, or of those whose identifiers start with PREFIX.",
		Example: "  cairn log doi:10.5072/survey --event read --since 720h",
	}, asUser, func(s *session, args []string) error {
		prefix, err := s.identifyIf(args, isReferredTo)
		if err != nil {
			return err
		}
		entries, err := collect(p, url.Values{"event": {event}, "idFilter": prefix}, func(l client.Listing) ([]dataone.LogEntry, int, error) {
			log, err := s.cn.Log(s.ctx, l)
			return log.Entries, log.Total, err
		})
		if err != nil {
			return err
		}
		return show(s, entries, func() {
			rows := [][]string{{"TIME", "EVENT", "IDENTIFIER", "NODE", "SUBJECT", "ADDRESS"}}
			for _, e := range entries {
				rows = append(rows, []string{when(e.DateLogged), e.Event, e.Identifier, e.NodeIdentifier, e.Subject, e.IPAddress})
			}
			printTable(rows)
		})
	})
	p.addFlags(cmd.Flags())
	cmd.Flags().StringVar(&event, "event", "", "only this event, such as read, create or replicate")
	return cmd
}
