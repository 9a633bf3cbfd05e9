package main

import (
	"net/url"
	"time"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/dataone/client"
	"github.com/cairn-federation/cairn/internal/cli/parseinput"
	"github.com/cairn-federation/cairn/internal/cli/publish"
)

// paging is the flags of ls and log.
type paging struct {
	since, until string
	limit        int
}

func (p *paging) addFlags(f *pflag.FlagSet) {
	f.StringVar(&p.since, "since", "", "from this `time` on, such as 2026-01-31, or 7d for a week ago")
	f.StringVar(&p.until, "until", "", "before this `time`")
	f.IntVar(&p.limit, "limit", 0, "at most this many; 0 for all")
}

func parseMoment(text string) (dataone.Time, error) {
	if text == "" {
		return 0, nil
	}
	if ago, err := parseinput.ParseDuration(text); err == nil {
		return dataone.TimeOf(time.Now().Add(-ago)), nil
	}
	return dataone.ParseTime(text)
}

// collect gathers a list page by page.
func collect[T any](p paging, filter url.Values, page func(client.Listing) ([]T, int, error)) (all []T, err error) {
	l := client.Listing{Filter: filter}
	if l.From, err = parseMoment(p.since); err == nil {
		l.To, err = parseMoment(p.until)
	}
	for all = []T{}; err == nil && (p.limit <= 0 || len(all) < p.limit); {
		l.Start, l.Count = len(all), 5000
		if p.limit > 0 {
			l.Count = min(l.Count, p.limit-len(all))
		}
		some, total, err := page(l)
		all = append(all, some...)
		if err != nil || len(some) == 0 || len(all) >= total {
			return all, err
		}
	}
	return all, err
}

// listedObject is a row of ls.
type listedObject struct {
	dataone.ObjectInfo
	Archived bool `json:"archived,omitempty"`
}

func lsCommand() *cobra.Command {
	var p paging
	var format, node string
	cmd := connected(&cobra.Command{
		Use: "ls [SERIES]", Short: "List the objects you may read, or the versions in a series, the oldest first", Args: cobra.MaximumNArgs(1),
		Example: "  cairn ls --format text/csv --since 7d\n  cairn ls lake-temperatures",
	}, asUser, onID(func(s *session, args []string) error {
		if err := s.nameNodes(&node); err != nil {
			return err
		}
		objects, err := s.list(p, url.Values{"formatId": {format}, "nodeId": {node}, "identifier": args})
		if err != nil {
			return err
		}
		if len(objects) == 0 {
			if doubt, _ := s.doubtFormat(format); doubt != nil { // objects may have any format
				remark("Warning: %s.", doubt.Text)
			}
		}
		return show(s, objects, func() { printObjects(objects) })
	}))
	p.addFlags(cmd.Flags())
	cmd.Flags().StringVar(&format, "format", "", "only this formatId")
	cmd.Flags().StringVar(&node, "mn", "", "only objects that this `node` is the authority for")
	return cmd
}

func (s *session) list(p paging, filter url.Values) ([]listedObject, error) {
	limit, isSeries := p.limit, filter.Get("identifier") != ""
	if isSeries { // the CN lists by last change
		p.limit = 0
	}
	objects, err := collect(p, filter, func(l client.Listing) ([]dataone.ObjectInfo, int, error) {
		list, err := s.cn.ListObjects(s.ctx, l)
		return list.Objects, list.Total, err
	})
	if err != nil {
		return nil, err
	}
	details, err := publish.Details(s.ctx, s.cn, objects)
	if isSeries {
		details = publish.InVersionOrder(details)
	}
	if limit > 0 {
		details = details[:min(limit, len(details))]
	}
	infos := map[string]dataone.ObjectInfo{}
	for _, o := range objects {
		infos[o.Identifier] = o
	}
	rows := []listedObject{}
	for _, m := range details {
		rows = append(rows, listedObject{infos[m.Identifier], m.Archived})
	}
	return rows, err
}

func printObjects(objects []listedObject) {
	rows := [][]string{{"IDENTIFIER", "SIZE", "MODIFIED", "FORMAT"}}
	for _, o := range objects {
		if o.Archived {
			o.FormatID += "  (archived)"
		}
		rows = append(rows, []string{o.Identifier, size(o.Size), when(o.DateSysMetadataModified), o.FormatID})
	}
	printTable(rows)
}
