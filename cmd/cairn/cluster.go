package main

import (
	"cmp"
	"encoding/json"
	"maps"
	"net/http"
	"os"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/dataone/client"
	"github.com/cairn-federation/cairn/internal/cli/typed"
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
		verb("settings [NAME=VALUE...]", "Show or change the settings", "settings default-replicas=3 repair-after=12h", nil, settings),
		revokeCommand(),
		verb("formats FILE", "Import a DataONE objectFormatList", "formats objectFormatListV2.xml", cobra.ExactArgs(1), func(s *session, args []string) error {
			list, err := os.ReadFile(args[0])
			if err != nil {
				return err
			}
			return s.act(http.MethodPut, "formats", "The formats are imported.", client.File("formats", list))
		}))
}

func settings(s *session, args []string) (err error) {
	request, changes := client.Request{Method: http.MethodGet, Path: "/cluster/settings"}, map[string]string{}
	for _, arg := range args {
		name, value, ok := strings.Cut(arg, "=")
		if !ok {
			return usagef("write %q as NAME=VALUE", arg)
		}
		if duration, err := typed.ParseDuration(value); err == nil && strings.ContainsAny(value, "dw") { // which the CNs do not read
			value = duration.String()
		}
		changes[name] = value
	}
	if len(changes) > 0 {
		request.Method = http.MethodPatch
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
