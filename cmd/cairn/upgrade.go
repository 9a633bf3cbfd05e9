package main

import (
	"fmt"
	"net/http"
	"strings"

	"github.com/spf13/cobra"

	"github.com/cairn-federation/cairn/dataone/client"
	"github.com/cairn-federation/cairn/internal/protocol/api"
)

func upgradeCommand() *cobra.Command {
	return connected(&cobra.Command{
		Use: "upgrade", Short: "Finish an upgrade, by raising the cluster's format", Args: cobra.NoArgs,
		Long: "Raise the cluster's format to the newest that every CN reads.\n\n" +
			"Every CN must be up and run the new release; if not, nothing changes and the exit code is 5.\n" +
			"Afterwards the old release cannot run this cluster, so take a backup first.",
		Example: "  cairn backup before-upgrade.backup\n  cairn cluster upgrade",
	}, asAdmin, upgrade)
}

func upgrade(s *session, _ []string) error {
	done, err := client.JSON[api.Upgraded](s.ctx, s.cn, client.Request{Method: http.MethodPost, Path: "/cluster/upgrade"})
	if err != nil {
		return err
	}
	return show(s, done, func() {
		if done.From == done.Format {
			fmt.Printf("The cluster is in format %d already, the newest that its CNs read.\n", done.Format)
		} else {
			fmt.Printf("The cluster's format is raised from %d to %d.\n", done.From, done.Format)
		}
		for _, group := range done.Suspended {
			remark("The group %s is suspended, because its name is also in use in another spelling. If that means the group too, save it again as an administrator, with updateGroup.", group)
		}
		for _, twins := range done.Twins {
			remark("These identifiers are one DOI, and each still works as it is spelt: %s", strings.Join(twins, " "))
		}
		if len(done.Twins) == api.MaxTwins {
			remark("Only the first %d such DOIs are listed.", api.MaxTwins)
		}
	})
}
