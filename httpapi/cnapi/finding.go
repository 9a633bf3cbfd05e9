package cnapi

import (
	"errors"
	"net/http"
	"net/url"
	"strings"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/fsm"
	"github.com/cairn-federation/cairn/httpapi"
	"github.com/cairn-federation/cairn/internal/solr"
	"github.com/cairn-federation/cairn/internal/web/finding"
)

// findingRoutes are the front page, the results of a search, and the visitor's own datasets.
type findingRoutes struct{ *cnAPI }

func (a findingRoutes) table() []route {
	return []route{
		{API: httpapi.Unversioned, Pattern: "GET /", Name: "Cairn.frontPage", Least: httpapi.Anyone, Body: httpapi.NoBody,
			Returns: "HTML", Traits: sitePage, Handle: a.front},
		{API: httpapi.Unversioned, Pattern: "GET /search", Name: "Cairn.searchPage", Least: httpapi.Anyone,
			Body: httpapi.NoBody, Params: "?q ?kind ?keyword ?creator ?licence ?format ?year ?public ?sort ?page",
			Returns: "HTML", Traits: sitePage, Handle: a.results},
		{API: httpapi.Unversioned, Pattern: "GET /my", Name: "Cairn.myDatasets", Least: httpapi.Anyone, Body: httpapi.NoBody,
			Params: "?page", Returns: "HTML", Traits: sitePage, Handle: a.mine},
	}
}

var errNoSearch = dataone.NotImplemented.Errorf("this CN was started with --no-search, and lists no datasets; ask another")

func (a findingRoutes) find(c *call, query url.Values, take func(*solr.Result) error) error {
	if a.Search == nil {
		return errNoSearch
	}
	return searchRoutes(a).find(c, query, func(_ *solr.Request, result *solr.Result) error { return take(result) })
}

// explain has a page say why it has no results, and returns its status. The page keeps its search box and its words.
func explain(c *call, results *finding.Results, err error) (status int) {
	if err == nil {
		return http.StatusOK
	}
	refusal := c.Exception(err)
	results.Failure, results.MayPass = refusal.Description, refusal.Temporary()
	if results.MayPass {
		results.Failure = "the repository cannot search right now"
	}
	if errors.Is(err, errNoSearch) {
		return http.StatusOK
	}
	return refusal.Code
}

func (a findingRoutes) front(c *call) error {
	page := finding.Front{Results: finding.Results{Frame: c.Frame(), Search: finding.Search{Page: 1}}}
	status := explain(c, &page.Results, a.find(c, page.Query(finding.Recent), page.Take))
	return c.sendRenderedAs(status, page)
}

func (c *call) search() (finding.Search, error) {
	c.Optional("q") // which reads the whole query
	search, err := finding.ParseSearch(c.Query)
	c.NoteError(err)
	return search, c.Err
}

func (a findingRoutes) results(c *call) (err error) {
	page := finding.Results{Frame: c.Frame()}
	if page.Search, err = c.search(); err == nil {
		if id := a.pastedInto(c, page.Search); id != "" {
			return redirect(c, page.PageOf(id))
		}
		err = c.Err
	}
	if err == nil {
		err = a.find(c, page.Query(finding.PerPage), page.Take)
	}
	if err == nil && page.Words != "" {
		err = a.find(c, page.OtherKind().Count(), func(result *solr.Result) error {
			page.OfOtherKind = result.Found
			return nil
		})
	}
	status := explain(c, &page, err)
	return c.sendRenderedAs(status, page)
}

// pastedInto returns the dataset or the version whose identifier, DOI or address is all that a search has.
// A plain word is searched for, even if it is an identifier too.
func (a findingRoutes) pastedInto(c *call, search finding.Search) (id string) {
	if !search.IsPlain() || !strings.ContainsAny(search.Words, ":/") {
		return ""
	}
	meanings, err := a.identify(c, search.Words)
	if c.NoteError(err); err != nil || len(meanings[0].Identifiers) != 1 {
		return ""
	}
	a.State.ReadLocal(func(v *fsm.View) {
		if o, _ := v.Find(meanings[0].Identifiers[0]); o != nil && (o.Kept || o.InDataset()) {
			id = meanings[0].Identifiers[0]
		}
	})
	return id
}

func (a findingRoutes) mine(c *call) (err error) {
	if c.caller.Subject == "" {
		return c.renderIfSignedIn(finding.Pages, finding.MinePage)
	}
	page := finding.Mine{Results: finding.Results{Frame: c.Frame()}}
	if page.Search, err = c.search(); err != nil {
		return err
	}
	subjects, err := query(a, c, func(v *fsm.View) ([]string, error) {
		if quota, err := v.Quota(c.caller, ""); err == nil { // an earlier format keeps none
			page.Quota = &quota
		}
		return v.SubjectsOf(c.caller), nil
	})
	if err == nil {
		err = a.find(c, page.QueryAs(subjects), page.Take)
	}
	a.State.ReadLocal(func(v *fsm.View) {
		for i, hit := range page.Hits {
			page.Hits[i].Notes = notesOn(v, v.Object(hit.PID))
		}
	})
	status := explain(c, &page.Results, err)
	return c.sendRenderedAs(status, page)
}

// notesOn says how a version stands, beyond what the index knows.
func notesOn(v *fsm.View, metadata *fsm.Object) (notes []string) {
	if metadata == nil {
		return nil
	}
	if at, isRecorded := v.Locate(metadata); isRecorded && v.WithdrawalOf(at.Dataset, at.DatasetVersion) != nil {
		notes = append(notes, "withdrawn")
	}
	if v.SubmissionOf(metadata) != nil {
		notes = append(notes, "waits for a curator")
	} else if v.ReturnOf(metadata) != nil {
		notes = append(notes, "returned by a curator")
	}
	return notes
}
