package main

import (
	"cmp"
	"encoding/json"
	"maps"
	"net/http"
	"net/url"
	"os"
	"slices"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/dataone/client"
	"github.com/cairn-federation/cairn/internal/cli/parseinput"
)

func clusterCommand() *cobra.Command {
	verb := func(use, short, example string, args cobra.PositionalArgs, run func(*session, []string) error) *cobra.Command {
		return connected(&cobra.Command{Use: use, Short: short, Example: "  cairn cluster " + example, Args: args}, asAdmin, run)
	}
	return group("cluster", "Change the cluster's leader, members, format, settings and trust",
		verb("transfer [ID]", "Hand the leadership to another CN", "transfer cn2", cobra.MaximumNArgs(1), func(s *session, args []string) error {
			return s.act(http.MethodPost, "/cluster/leader", "The leadership has moved.", client.Field("id", cmp.Or(args...)))
		}),
		verb("remove ID", "Take a CN out of the cluster; if it is running, it stops", "remove cn4", cobra.ExactArgs(1), func(s *session, args []string) error {
			return s.act(http.MethodDelete, "/cluster/members/"+dataone.EscapePath(args[0]), args[0]+" is removed.")
		}),
		upgradeCommand(),
		resumeCommand(),
		settingsCommand(),
		revokeCommand(),
		verb("formats FILE", "Import a DataONE objectFormatList", "formats objectFormatListV2.xml", cobra.ExactArgs(1), func(s *session, args []string) error {
			list, err := os.ReadFile(args[0])
			if err != nil {
				return err
			}
			return s.act(http.MethodPut, "formats", "The formats are imported.", client.File("formats", list))
		}))
}

func settingsCommand() *cobra.Command {
	var removeCopies uint64
	cmd := connected(&cobra.Command{
		Use: "settings [NAME=VALUE...]", Short: "Show or change the settings",
		Long: "Show or change the settings. A change that would remove copies says how many, and is refused\n" +
			"until you give that number as --remove-copies.",
		Example: "  cairn cluster settings default-replicas=3 repair-after=12h",
	}, asAdmin, func(s *session, args []string) error { return settings(s, args, removeCopies) })
	cmd.Flags().Uint64Var(&removeCopies, "remove-copies", 0, "let the change remove up to this `number` of copies")
	return cmd
}

func settings(s *session, args []string, removeCopies uint64) (err error) {
	request, changes := client.Request{Method: http.MethodGet, Path: "/cluster/settings"}, map[string]string{}
	for _, arg := range args {
		name, value, ok := strings.Cut(arg, "=")
		if !ok {
			return usagef("write %q as NAME=VALUE", arg)
		}
		if duration, err := parseinput.ParseDuration(value); err == nil && strings.ContainsAny(value, "dw") { // which the CNs do not read
			value = duration.String()
		}
		changes[name] = value
	}
	if len(changes) > 0 {
		request.Method, request.Slow = http.MethodPatch, true // counting the copies may read every object
		request.Query = url.Values{"removeCopies": {strconv.FormatUint(removeCopies, 10)}}
		if request.Body, err = json.Marshal(changes); err != nil {
			return err
		}
	}
	current, err := client.JSON[map[string]string](s.ctx, s.cn, request)
	if err != nil {
		return err
	}
	var rows [][]string
	for _, name := range slices.Sorted(maps.Keys(current)) {
		rows = append(rows, []string{name, current[name]})
	}
	return show(s, current, func() { printTable(rows) })
}
