package main

import "github.com/spf13/cobra"

func resolveCommand() *cobra.Command {
	return connected(&cobra.Command{
		Use: "resolve ID", Short: "List where an object can be downloaded", Args: cobra.ExactArgs(1), Example: "  cairn resolve doi:10.5072/survey/sites.csv",
	}, asUser, onID(func(s *session, args []string) error {
		list, err := s.cn.Resolve(s.ctx, args[0])
		if err != nil {
			return err
		}
		var rows [][]string
		for _, location := range list.Locations {
			rows = append(rows, []string{location.NodeIdentifier, location.URL})
		}
		return show(s, list, func() { printTable(rows) })
	}))
}
