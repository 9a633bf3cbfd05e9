package main

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/internal/access"
	"github.com/cairn-federation/cairn/internal/dataset"
)

func datasetLinkCommand() *cobra.Command {
	var ttl time.Duration
	var list bool
	var revoke string
	cmd := &cobra.Command{
		Use: "link ID", Short: "Print a link with which a reviewer can read a private dataset", Args: cobra.ExactArgs(1),
		Long: "Print a link that opens a dataset's page and files, in this version and later ones, without an account.\n" +
			"Whoever has the link can use it. It is shown once.",
		Example: "  cairn dataset link doi:10.5072/owls --ttl 30d\n  cairn dataset link doi:10.5072/owls --list\n  cairn dataset link doi:10.5072/owls --revoke all",
	}
	f := cmd.Flags()
	durationFlag(f, &ttl, "ttl", 90*24*time.Hour, "how long it lasts")
	f.BoolVar(&list, "list", false, "list the links that were made")
	f.StringVar(&revoke, "revoke", "", "end the link with this `name`, or all")
	return connected(cmd, asUser, func(s *session, args []string) error {
		if err := refuseEmpty(f, "revoke"); err != nil {
			return err
		}
		m, err := s.cn.SystemMetadata(s.ctx, args[0])
		switch {
		case err != nil:
			return err
		case revoke != "":
			return s.revokeLinks(args[0], linksIn(m), revoke)
		case list:
			return showLinks(s, linksIn(m))
		case access.IsPublic(m):
			remark("The dataset is public, so its page opens without a link too.")
		}
		return s.makeLink(args[0], ttl)
	})
}

func (s *session) makeLink(id string, ttl time.Duration) error {
	link, err := dataset.Post[dataset.Link](s.ctx, s.cn, dataset.PathLink+dataone.EscapePath(id), dataset.LinkRequest{Seconds: int64(ttl.Seconds())})
	if err != nil {
		return err
	}
	link.Changed.Ungranted = 0 // a reviewer is not meant to see older versions
	remarkOnChanged(*link.Changed)
	return show(s, link, func() {
		remark("This link lasts until %s; --revoke %s ends it sooner.", when(link.Expires), linkName(link))
		fmt.Println(link.URL)
	})
}

func linkName(link dataset.Link) string { return link.Subject[strings.LastIndex(link.Subject, ":")+1:] }

func linksIn(m *dataone.SystemMetadata) []dataset.Link {
	links := []dataset.Link{}
	for _, subject := range access.Named(m, dataone.NormalSubject) {
		if link, isLink := dataset.LinkOf(subject); isLink {
			links = append(links, link)
		}
	}
	return links
}

func showLinks(s *session, links []dataset.Link) error {
	rows := [][]string{{"NAME", "EXPIRES"}}
	for _, link := range links {
		expires := when(link.Expires)
		if link.Expires.Std().Before(time.Now()) {
			expires += "  (expired)"
		}
		rows = append(rows, []string{linkName(link), expires})
	}
	return show(s, links, func() { printTable(rows) })
}

func (s *session) revokeLinks(id string, links []dataset.Link, name string) error {
	var edit access.Edit
	for _, link := range links {
		if slices.Contains([]string{"all", linkName(link), link.Subject}, name) {
			edit.Revoke = append(edit.Revoke, link.Subject)
		}
	}
	if edit.IsEmpty() {
		return dataone.NotFound.Errorf("%s has no such link; --list shows their names", id)
	}
	return s.changeDataset(id, dataset.Change{Edit: edit}, count(len(edit.Revoke), "link is", "links are")+" revoked.")
}
