package main

import (
	"cmp"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/dataone/client"
	"github.com/cairn-federation/cairn/internal/cli/find"
	"github.com/cairn-federation/cairn/internal/domain/dataset"
	"github.com/cairn-federation/cairn/internal/domain/pasted"
	"github.com/cairn-federation/cairn/internal/text/doi"
)

// hit has the fields of the index that search prints.
type hit struct {
	ID           string   `json:"id"`
	SeriesID     string   `json:"seriesId,omitempty"`
	Title        string   `json:"title,omitempty"`
	FileName     string   `json:"fileName,omitempty"`
	Creators     []string `json:"origin,omitempty"`
	FormatID     string   `json:"formatId"`
	FormatType   string   `json:"formatType"`
	Size         int64    `json:"size"`
	Uploaded     string   `json:"dateUploaded"`
	RightsHolder string   `json:"rightsHolder"`
	IsPublic     bool     `json:"isPublic"`
	Problem      string   `json:"indexProblem,omitempty"`
	Path         string   `json:"datasetPath,omitempty"`
	Embargo      string   `json:"embargoUntil,omitempty"`
	// Dataset is the identifier of one that has the file. The index does not give it.
	Dataset string `json:"dataset,omitempty"`
}

const hitFields = "id,seriesId,title,fileName,origin,formatId,formatType,size,dateUploaded,rightsHolder,isPublic," +
	"indexProblem,datasetPath,embargoUntil"

type hitPage struct {
	Response struct {
		NumFound int
		Docs     []hit
	}
	NextCursorMark string
}

func searchCommand() *cobra.Command {
	var c find.Criteria
	var since string
	var limit int
	cmd := connected(&cobra.Command{
		Use: "search [WORD…]", Short: "Find the datasets and files that you may read",
		Long: "Find the datasets and files that you may read. Every word must be in a dataset's metadata, or in an identifier\n" +
			"or a file's path, whatever its case and accents. Words in quotes are a phrase, and * stands for any letters.\n" +
			"The best matches come first, or without words the newest.",
		Example: "  cairn search owl \"clutch size\"\n  cairn search --creator Example --from 2019 --to 2021 --box 50,10,61,21\n  cairn search --owner me --unreadable",
	}, asUser, func(s *session, words []string) (err error) {
		c.Words = s.withDOIsAsDatasets(words)
		if c.Since, err = parseMoment(since); err != nil {
			return usagef("--since: %s", dataone.Describe(err))
		}
		if limit < 0 {
			return usagef("--limit cannot be negative; 0 shows all")
		}
		if c.Owner == "me" {
			if c.Owner, err = s.subject(); err != nil {
				return err
			}
		}
		query, err := c.Query()
		if err != nil {
			return usageError{err}
		}
		hits, total, err := s.collectHits(query, limit)
		if err != nil {
			return err
		}
		if err := s.nameDatasets(hits); err != nil {
			return err
		}
		return show(s, hits, func() { printHits(hits, total, c) })
	})
	f := cmd.Flags()
	f.StringArrayVar(&c.Creators, "creator", nil, "only datasets by someone with this `name` or ORCID; may be repeated")
	f.StringVar(&c.Owner, "owner", "", "only objects of this rights holder: a `subject`, or me")
	f.StringVar(&c.Format, "format", "", "only this formatId or part of one, or a `kind`: data, metadata or resource")
	f.StringVar(&c.From, "from", "", "only datasets that cover some time from this `date` on, such as 2019 or 2019-05-01")
	f.StringVar(&c.To, "to", "", "only datasets that cover some time up to this `date`")
	f.StringVar(&since, "since", "", "only objects uploaded from this `time` on, such as 2026-01-31, or 7d for a week ago")
	f.StringVar(&c.Place, "place", "", "only datasets from a place with this `name`")
	f.StringVar(&c.Box, "box", "", "only datasets that overlap these `degrees`: south,west,north,east")
	f.StringVar(&c.Lucene, "query", "", "only what this `query` in Lucene's syntax also finds")
	f.BoolVar(&c.All, "all", false, "also older versions, archived objects and resource maps")
	f.BoolVar(&c.Unreadable, "unreadable", false, "list the metadata and resource maps that could not be indexed, and why")
	f.IntVar(&limit, "limit", 20, "at most this many; 0 for all")
	return cmd
}

// withDOIsAsDatasets replaces each DOI that a dataset was given beside its identifier, since the index has only that.
func (s *session) withDOIsAsDatasets(words []string) []string {
	words = slices.Clone(words)
	for i, word := range words {
		name, isDOI := pasted.DOI(word)
		if !isDOI {
			continue
		}
		meanings, err := pasted.Identify(s.ctx, s.cn, []string{word})
		if err != nil {
			continue // the search will say what is wrong with the CN
		}
		id, _ := meanings[0].One(word)
		if id == "" || doi.Same(id, name.Identifier()) {
			continue
		}
		if d, err := dataset.FetchSummary(s.ctx, s.cn, id); err == nil {
			words[i] = d.Identifier
		}
	}
	return words
}

func (s *session) collectHits(query url.Values, limit int) (hits []hit, total int, err error) {
	query.Set("wt", "json")
	query.Set("fl", hitFields)
	query.Set("cursorMark", "*")
	for hits = []hit{}; ; {
		rows := 1000
		if limit > 0 {
			rows = min(rows, limit-len(hits))
		}
		query.Set("rows", strconv.Itoa(rows))
		page, err := s.queryAnyCN(query)
		hits = append(hits, page.Response.Docs...)
		if err != nil || len(page.Response.Docs) < rows || len(hits) == limit {
			return hits, page.Response.NumFound, err
		}
		query.Set("cursorMark", page.NextCursorMark)
	}
}

// nameDatasets tells each file's hit of its dataset, if the caller may read that.
func (s *session) nameDatasets(hits []hit) error {
	var pids []string
	var files []*hit
	for i := range hits {
		if h := &hits[i]; h.FormatType == dataone.FormatData {
			pids, files = append(pids, h.ID), append(files, h)
		}
	}
	described, err := dataset.Describe(s.ctx, s.cn, pids)
	for i, file := range described {
		if len(file.Datasets) > 0 {
			files[i].Dataset = file.Datasets[0].Identifier
		}
	}
	return err
}

// name is what a table shows of a hit.
func (h hit) name() string {
	name := cmp.Or(h.Title, h.Path, h.FileName)
	if h.Dataset != "" {
		name += ", in " + h.Dataset
	}
	if until, err := dataone.ParseTime(h.Embargo); err == nil && until.Std().After(time.Now()) {
		name += " (under embargo until " + moment(until) + ")"
	}
	return name
}

// queryAnyCN passes over the CNs that have no search.
func (s *session) queryAnyCN(query url.Values) (page hitPage, err error) {
	request := client.Request{Method: http.MethodPost, Path: "query/solr/"}
	for name, values := range query {
		for _, value := range values {
			request.Form = append(request.Form, client.Field(name, value))
		}
	}
	for i := range s.urls {
		if page, err = client.JSON[hitPage](s.ctx, s.client(s.urls[i:]...), request); !errors.Is(err, dataone.NotImplemented) {
			break
		}
	}
	return page, err
}

func printHits(hits []hit, total int, c find.Criteria) {
	if total == 0 && c.Unreadable {
		remark("None of the matches has a problem with indexing.")
		return
	}
	if total == 0 {
		remark("%s", strings.TrimSpace("Nothing that you may read matches. "+c.Hint()))
		return
	}
	rows := [][]string{{"IDENTIFIER", "UPLOADED", "CREATOR", "TITLE OR FILE"}}
	if c.Unreadable {
		rows[0] = []string{"IDENTIFIER", "UPLOADED", "OWNER", "PROBLEM"}
	}
	anySeries := slices.ContainsFunc(hits, func(h hit) bool { return h.SeriesID != "" })
	if anySeries {
		rows[0] = slices.Insert(rows[0], 1, "SERIES")
	}
	for i, h := range hits {
		day, _, _ := strings.Cut(h.Uploaded, "T")
		if c.Unreadable {
			rows = append(rows, []string{h.ID, day, h.RightsHolder, h.Problem})
		} else {
			rows = append(rows, []string{h.ID, day, firstOf(h.Creators), h.name()})
		}
		if anySeries {
			rows[i+1] = slices.Insert(rows[i+1], 1, cmp.Or(h.SeriesID, "-"))
		}
	}
	printTable(rows)
	if total > len(hits) {
		remark("These are %d of %d; --limit 0 shows all.", len(hits), total)
	}
}

func firstOf(creators []string) string {
	if len(creators) == 0 {
		return ""
	}
	name := fmt.Sprintf("%.24s", creators[0])
	if name != creators[0] {
		name += "…"
	}
	if len(creators) > 1 {
		name += " et al."
	}
	return name
}
