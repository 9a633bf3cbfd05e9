package main

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/internal/domain/access"
	"github.com/cairn-federation/cairn/internal/domain/dataset"
)

func datasetLinkCommand() *cobra.Command {
	var ttl time.Duration
	var list, anonymous bool
	var revoke string
	cmd := &cobra.Command{
		Use: "link ID", Short: "Print a link with which a reviewer can read a private dataset", Args: cobra.ExactArgs(1),
		Long: "Print a link that opens a dataset's page and files, in this version and later ones, without an account.\n" +
			"Whoever has the link can use it. It is shown once.",
		Example: "  cairn dataset link doi:10.5072/owls --ttl 30d\n  cairn dataset link doi:10.5072/owls --list\n  cairn dataset link doi:10.5072/owls --revoke all",
	}
	f := cmd.Flags()
	durationFlag(f, &ttl, "ttl", 90*24*time.Hour, "how long it lasts")
	f.BoolVar(&anonymous, "anonymous", false, "hide who made the dataset; the files' own contents are not changed")
	f.BoolVar(&list, "list", false, "list the links that were made")
	f.StringVar(&revoke, "revoke", "", "end the link with this `name`, or all")
	return connected(cmd, asUser, onID(func(s *session, args []string) error {
		if err := refuseEmpty(f, "revoke"); err != nil {
			return err
		}
		if revoke == "" && !list {
			return s.makeLink(args[0], dataset.LinkRequest{Seconds: int64(ttl.Seconds()), Anonymous: anonymous})
		}
		links, err := s.linksTo(args[0])
		switch {
		case err != nil:
			return err
		case list && revoke == "":
			return showLinks(s, links)
		}
		return s.revokeLinks(args[0], links, revoke)
	}))
}

func (s *session) makeLink(id string, request dataset.LinkRequest) error {
	link, err := dataset.Post[dataset.Link](s.ctx, s.cn, dataset.PathLink+dataone.EscapePath(id), request)
	if err != nil {
		return err
	}
	d := s.summary(id)
	if link.Anonymous {
		remark("The link hides the authors, but not what the title, the abstract and the files themselves say of them.")
	}
	if link.Anonymous && d != nil && d.Metadata != nil && access.IsPublic(d.Metadata.Meta) {
		remark("Warning: the dataset is public, so anyone can see its authors without the link.")
	}
	if d != nil && d.Withdrawn != nil {
		remark("Warning: the dataset is withdrawn, so the link opens nothing until it is reinstated.")
	}
	link.Changed.Ungranted = 0 // a reviewer is not meant to see older versions
	remarkOnChanged(*link.Changed)
	return show(s, link, func() {
		remark("This link lasts until %s; --revoke %s ends it sooner.", when(link.Expires), linkName(link))
		fmt.Println(link.URL)
	})
}

func linkName(link dataset.Link) string { return link.Subject[strings.LastIndex(link.Subject, ":")+1:] }

// linksTo returns the links to any version of a dataset.
func (s *session) linksTo(id string) ([]dataset.Link, error) {
	d, err := dataset.Fetch(s.ctx, s.cn, id)
	if err != nil {
		return nil, err
	}
	var pids, subjects []string
	for _, v := range d.Versions {
		pids = append(pids, v.Identifier)
	}
	versions, err := dataset.Describe(s.ctx, s.cn, pids)
	for _, v := range versions {
		if v.Meta != nil {
			subjects = append(subjects, access.Named(v.Meta, dataone.NormalSubject)...)
		}
	}
	slices.Sort(subjects)
	links := []dataset.Link{}
	for _, subject := range slices.Compact(subjects) {
		if link, isLink := dataset.LinkOf(subject); isLink {
			links = append(links, link)
		}
	}
	return links, err
}

func showLinks(s *session, links []dataset.Link) error {
	rows := [][]string{{"NAME", "EXPIRES"}}
	for _, link := range links {
		expires := when(link.Expires)
		if link.Expires.Std().Before(time.Now()) {
			expires += "  (expired)"
		}
		if link.Anonymous {
			expires += "  (hides the authors)"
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
	return s.changeDataset(id, dataset.Change{Edit: edit, AllVersions: true}, count(len(edit.Revoke), "link is", "links are")+" revoked.")
}
