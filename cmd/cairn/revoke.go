package main

import (
	"fmt"
	"net/http"
	"net/url"
	"strconv"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/dataone/client"
	"github.com/cairn-federation/cairn/internal/protocol/api"
)

type revocation struct {
	Result string `json:"result"`
	api.Revoked
	api.Deeds
}

func revokeCommand() *cobra.Command {
	var recent time.Duration
	cmd := connected(&cobra.Command{
		Use: "revoke SUBJECT", Short: "End all tokens issued so far to a subject or a node", Args: cobra.ExactArgs(1),
		Long: "End a subject's tokens, sessions, mapped identities, reviewers' links, watches and drafts. Then list\n" +
			"the objects and groups that it, or an identity mapped to it, has lately changed. Those changes stay until you undo them.",
		Example: "  cairn cluster revoke urn:node:lake",
	}, asAdmin, func(s *session, args []string) error { return revoke(s, args[0], recent) })
	durationFlag(cmd.Flags(), &recent, "recent", 30*24*time.Hour, "how far back to list changes")
	return cmd
}

func revoke(s *session, subject string, recent time.Duration) (err error) {
	r := revocation{Result: "The tokens of " + subject + " are revoked."}
	form := []client.Part{client.Field("subject", subject), client.Field("upTo", dataone.TimeOf(time.Now()).String())}
	request := client.Request{Method: http.MethodPost, Path: "/cluster/revocations", Form: form}
	if r.Revoked, err = client.JSON[api.Revoked](s.ctx, s.cn, request); err != nil {
		return err
	}
	r.Deeds, err = changesBy(s, append([]string{subject}, r.Unmapped...), time.Now().Add(-recent))
	if err != nil {
		remark("Warning: its recent changes cannot all be listed: %s.", dataone.Describe(err))
	}
	return show(s, r, r.print)
}

func changesBy(s *session, subjects []string, since time.Time) (api.Deeds, error) {
	all := api.Deeds{Deeds: []api.Deed{}}
	query := url.Values{"subject": subjects, "fromDate": {dataone.TimeOf(since).String()}}
	for {
		page, err := fetch[api.Deeds](s, "/cluster/changes", query)
		all.Deeds, all.Groups = append(all.Deeds, page.Deeds...), append(all.Groups, page.Groups...)
		if err != nil || page.Next == 0 {
			return all, err
		}
		query.Set("next", strconv.FormatInt(page.Next, 10))
	}
}

func (r revocation) print() {
	fmt.Println(printable(r.Result))
	for _, other := range r.Unmapped {
		fmt.Println(printable(other + " no longer acts as it."))
	}
	if r.Watches > 0 {
		fmt.Printf("It had %s, now ended.\n", count(r.Watches, "watch", "watches"))
	}
	printGroupDeeds(r.Groups)
	printDeeds(r.Deeds.Deeds)
}

func printGroupDeeds(deeds []api.GroupDeed) {
	if len(deeds) == 0 {
		return
	}
	fmt.Println("It has lately added people to these groups. Take out any who were not meant, with `cairn group remove`.")
	rows := [][]string{{"WHEN", "BY", "GROUP", "MEMBERS NOW", "RIGHTS HOLDERS NOW"}}
	for _, d := range deeds {
		rows = append(rows, []string{when(d.Time), d.Subject, d.Group, strings.Join(d.Members, "; "), strings.Join(d.RightsHolders, "; ")})
	}
	printTable(rows)
}

func printDeeds(deeds []api.Deed) {
	if len(deeds) == 0 {
		return
	}
	fmt.Println("These recent changes stay. Undo any that were not meant, with `cairn share` and `cairn owner`.")
	rows := [][]string{{"WHEN", "BY", "OBJECT", "CHANGE", "ACCESS NOW"}}
	for _, d := range deeds {
		var rights []string
		for _, row := range accessRows(&dataone.SystemMetadata{RightsHolder: d.RightsHolder, AccessPolicy: d.AccessPolicy}) {
			rights = append(rights, strings.Join(row, " "))
		}
		rows = append(rows, []string{when(d.Time), d.Subject, d.Identifier, d.Change, strings.Join(rights, "; ")})
	}
	printTable(rows)
}
