package main

import (
	"cmp"
	"fmt"
	"net/http"
	"net/url"

	"github.com/spf13/cobra"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/dataone/client"
	"github.com/cairn-federation/cairn/internal/protocol/mnproto"
)

func trashCommand() *cobra.Command {
	cmd := group("trash", "List and restore the files that a Member Node has removed or set aside",
		connected(&cobra.Command{Use: "list NODE", Short: "List what a node keeps", Args: cobra.ExactArgs(1)}, asAdmin, onNode(listTrash)),
		restoreTrashCommand(),
		connected(&cobra.Command{Use: "purge NODE ENTRY", Short: "Destroy a file now, even if it is the last of its kind", Args: cobra.ExactArgs(2)}, asAdmin,
			onNode(func(s *session, args []string) error {
				return s.send(trashRequest(http.MethodDelete, "/cluster/trash/", args), fmt.Sprintf("The file that %s kept of %s is destroyed.", args[0], args[1]))
			})))
	cmd.Long = "A Member Node keeps what it removes for the setting trash-retention, and what it cannot account for until\n" +
		"you purge it. ENTRY is a name from the list, or a PID that is in it once."
	cmd.Example = "  cairn trash list urn:node:lake\n  cairn trash restore urn:node:lake doi:10.5072/survey/sites.csv"
	return cmd
}

func trashRequest(method, route string, args []string) client.Request {
	return client.Request{Method: method, Path: route + dataone.EscapePath(args[0]), Query: url.Values{"entry": {args[1]}}, Slow: true}
}

func trashPageAfter(s *session, node, after string) (mnproto.TrashPage, error) {
	path := "/cluster/trash/" + dataone.EscapePath(node)
	request := client.Request{Method: http.MethodGet, Path: path, Query: url.Values{"after": {after}}, Slow: true}
	return client.JSON[mnproto.TrashPage](s.ctx, s.cn, request)
}

func listTrash(s *session, args []string) error {
	entries := []mnproto.TrashEntry{}
	for after, more := "", true; more; more = after != "" {
		page, err := trashPageAfter(s, args[0], after)
		if err != nil {
			return err
		}
		entries, after = append(entries, page.Entries...), page.Next
	}
	rows := [][]string{{"IDENTIFIER", "REASON", "SIZE", "REMOVED", "ENTRY"}}
	for _, e := range entries {
		rows = append(rows, []string{cmp.Or(e.Identifier, "?"), string(e.Reason), size(e.Size), when(e.Removed), e.Name})
	}
	return show(s, entries, func() { printTable(rows) })
}

func restoreTrashCommand() *cobra.Command {
	var output string
	cmd := connected(&cobra.Command{
		Use: "restore NODE ENTRY", Short: "Make a file a copy of its object again, or save its bytes", Args: cobra.ExactArgs(2),
	}, asAdmin, onNode(func(s *session, args []string) error {
		if output != "" {
			return saveFromTrash(s, args, output)
		}
		done := fmt.Sprintf("%s is a copy on %s again. If the object's policy wants fewer, one is trimmed once the others are verified.", args[1], args[0])
		return s.send(trashRequest(http.MethodPost, "/cluster/trash/", args), done)
	}))
	cmd.Flags().StringVarP(&output, "output", "o", "", "save the bytes to this new `file`, or - for standard output, and leave the entry")
	return cmd
}
