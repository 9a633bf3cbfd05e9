package main

import (
	"fmt"
	"net/http"
	"net/url"

	"github.com/spf13/cobra"

	"github.com/cairn-federation/cairn/dataone/client"
	"github.com/cairn-federation/cairn/internal/cli/parseinput"
	"github.com/cairn-federation/cairn/internal/protocol/api"
	"github.com/cairn-federation/cairn/internal/text/bytesize"
)

type quotaOptions struct {
	set                string
	all, drafts, clear bool
}

func quotaCommand() *cobra.Command {
	var o quotaOptions
	cmd := &cobra.Command{
		Use: "quota [SUBJECT]", Short: "Show what you store and may store, or set a quota", Args: cobra.MaximumNArgs(1),
		Long: "Show the objects, drafts and unfinished uploads that count against your quota, or a group's of yours.\n" +
			"An administrator sees anyone's, sets quotas, and clears anyone's drafts.",
		Example: "  cairn quota\n  cairn quota --drafts\n  cairn quota 'CN=lab,DC=groups' --set 2TiB",
	}
	connectedAs(cmd, o.actor, o.run)
	f := cmd.Flags()
	f.StringVar(&o.set, "set", "", "give the subject this `size`, none for no limit, or default for the setting quota")
	f.BoolVar(&o.all, "all", false, "list every subject that stores anything or has a quota of its own")
	f.BoolVar(&o.drafts, "drafts", false, "list the drafts and unfinished uploads")
	f.BoolVar(&o.clear, "clear-drafts", false, "end the drafts and unfinished uploads; they can be sent again")
	cmd.MarkFlagsMutuallyExclusive("set", "all", "drafts", "clear-drafts")
	return cmd
}

func (o *quotaOptions) actor(args []string) actor {
	if len(args) > 0 || o.all {
		return asAdmin
	}
	return asUser
}

func (o *quotaOptions) run(s *session, args []string) (err error) {
	about := url.Values{"subject": args}
	switch {
	case o.all && len(args) > 0:
		return usagef("give either a subject or --all")
	case o.set != "" && len(args) == 0:
		return usagef("name the subject; everyone's quota is set by `cairn cluster settings quota=SIZE`")
	case o.all:
		return listQuotas(s)
	case o.drafts:
		return listDrafts(s, about)
	case o.set != "":
		err = setQuota(s, args[0], o.set)
	case o.clear:
		err = s.cn.Call(s.ctx, client.Request{Method: http.MethodDelete, Path: "quota/drafts", Query: about})
	}
	if err != nil {
		return err
	}
	report, err := client.JSON[api.QuotaReport](s.ctx, s.cn, client.Request{Method: http.MethodGet, Path: "quota", Query: about})
	if err != nil {
		return err
	}
	if o.clear && report.Drafts > 0 {
		remark("The other drafts are being cleared.")
	}
	return show(s, report, func() { printQuotas(append([]api.QuotaReport{report}, report.Groups...)) })
}

func setQuota(s *session, subject, quota string) error {
	known, err := s.subjectsLike(subject)
	if err != nil {
		return err
	}
	if err := heed(parseinput.Subject(subject, known)); err != nil {
		return err
	}
	query := url.Values{"subject": {subject}, "quota": {quota}}
	return s.cn.Call(s.ctx, client.Request{Method: http.MethodPost, Path: "/cluster/quotas", Query: query})
}

func listQuotas(s *session) error {
	reports := []api.QuotaReport{}
	for after := ""; ; after = reports[len(reports)-1].Subject {
		request := client.Request{Method: http.MethodGet, Path: "/cluster/quotas", Query: url.Values{"after": {after}}}
		page, err := client.JSON[[]api.QuotaReport](s.ctx, s.cn, request)
		if err != nil {
			return err
		}
		if len(page) == 0 {
			return show(s, reports, func() { printQuotas(reports) })
		}
		reports = append(reports, page...)
	}
}

func printQuotas(reports []api.QuotaReport) {
	counted := func(count, bytes int64) string { return fmt.Sprintf("%d (%s)", count, size(bytes)) }
	rows := [][]string{{"SUBJECT", "USED", "QUOTA", "OBJECTS", "DRAFTS", "UPLOADS", "ON CNS", "CN QUOTA"}}
	for _, r := range reports {
		rows = append(rows, []string{
			r.Subject, size(r.Used), bytesize.Text(r.Quota),
			counted(r.Objects, r.ObjectBytes), counted(r.Drafts, r.DraftBytes), counted(r.Uploads, r.UploadBytes),
			size(r.CNBytes), bytesize.Text(r.CNQuota),
		})
	}
	printTable(rows)
	for _, r := range reports {
		if r.Used > r.Quota || r.CNBytes > r.CNQuota {
			remark("%s is over its quota. It keeps what it has, and can add nothing.", r.Subject)
		}
	}
}

func listDrafts(s *session, query url.Values) error {
	all := api.DraftList{Drafts: []api.Unpublished{}}
	for {
		request := client.Request{Method: http.MethodGet, Path: "quota/drafts", Query: query}
		page, err := client.JSON[api.DraftList](s.ctx, s.cn, request)
		if err != nil {
			return err
		}
		all.Drafts, all.Uploads = append(all.Drafts, page.Drafts...), append(all.Uploads, page.Uploads...)
		if len(page.Drafts) == 0 {
			return show(s, all, func() { printDrafts(all) })
		}
		query.Set("after", page.Drafts[len(page.Drafts)-1].PID)
	}
}

func printDrafts(list api.DraftList) {
	rows := [][]string{{"DRAFT", "FILE", "NODE", "SIZE", "SINCE"}}
	for _, d := range list.Drafts {
		rows = append(rows, []string{d.PID, d.FileName, d.Node, size(d.Size), when(d.Since)})
	}
	for _, u := range list.Uploads {
		rows = append(rows, []string{"(unfinished upload)", "", u.Node, size(u.Size), when(u.Since)})
	}
	printTable(rows)
}
