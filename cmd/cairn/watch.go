package main

import (
	"encoding/json"
	"fmt"
	"net/url"
	"os"
	"time"

	"github.com/spf13/cobra"

	"github.com/cairn-federation/cairn/dataone/client"
	"github.com/cairn-federation/cairn/internal/concurrent/notify"
	"github.com/cairn-federation/cairn/internal/protocol/api"
)

func watchCommand() *cobra.Command {
	var after string
	cmd := connected(&cobra.Command{
		Use: "watch [ID]", Short: "Follow what happens to an object, a series or all you own", Args: cobra.MaximumNArgs(1),
		Example: "  cairn watch\n  cairn watch lake-temperatures --after 0 --json",
	}, asUser, onID(func(s *session, args []string) error {
		query := url.Values{"owner": {"me"}}
		if len(args) == 1 {
			query = url.Values{"id": args}
		}
		query.Set("last", "0")
		for connected := false; ; {
			query.Set("after", after)
			page, err := fetch[struct {
				Events []api.Event
				Next   string
			}](s, "events", query)
			switch {
			case s.ctx.Err() != nil:
				return nil //nolint:nilerr // an interrupt is how a watch ends
			case connected && client.Temporary(err): // the cursor keeps the place
				notify.Sleep(s.ctx, time.Second)
				continue
			case err != nil:
				return err
			}
			for _, e := range page.Events {
				if !s.json {
					fmt.Println(tabbed(when(e.Time), e.Name, e.Identifier, e.Node, e.Subject))
				} else if err := json.NewEncoder(os.Stdout).Encode(e); err != nil {
					return err
				}
			}
			after, connected = page.Next, true
			query.Set("wait", "15s")
		}
	}))
	cmd.Flags().StringVar(&after, "after", "", "start after this `cursor`; 0 is the oldest event (default: now)")
	return cmd
}
