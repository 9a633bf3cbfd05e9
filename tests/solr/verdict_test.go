package solr

import (
	"fmt"
	"maps"
	"net/http"
	"slices"
)

// verdict is what came of sending one request to both servers.
type verdict struct {
	difference string
	// found is Solr's count.
	found int
	// contested says that Solr scored some documents above others, and
	// sameTop that Cairn's first was among its best.
	contested, sameTop bool
	// unanswered says that Solr failed, as it does on a range of pubDate that is empty.
	unanswered bool
}

func differs(format string, values ...any) verdict {
	return verdict{difference: fmt.Sprintf(format, values...)}
}

func (r *request) judge() verdict {
	if r.params.Has("cursorMark") && !r.refused {
		return r.judgeWalks()
	}
	ours, err := r.caller.cairn.Ask(r.form, r.params)
	if err != nil {
		return differs("Cairn: %v", err)
	}
	params := maps.Clone(r.params)
	if r.solrQuery != "" {
		params.Set("q", r.solrQuery)
	}
	theirs, err := r.caller.solr.Ask(InBody, params)
	switch {
	case err != nil:
		return differs("Solr: %v", err)
	case theirs.Status == http.StatusInternalServerError && ours.Status < http.StatusInternalServerError:
		return verdict{unanswered: true}
	case theirs.Status != http.StatusBadRequest && (r.refused || theirs.Status != http.StatusOK):
		return differs("the test is at fault, since Solr answers %d %.400s", theirs.Status, theirs.Body)
	case ours.Status != theirs.Status:
		return differs("the status\n  Cairn: %d %.400s\n  Solr:  %d %.900s", ours.Status, ours.Body, theirs.Status, theirs.Body)
	case ours.Status == http.StatusBadRequest:
		return verdict{}
	}
	return r.judgeAnswers(ours, theirs)
}

func (r *request) judgeAnswers(ourReply, theirReply Reply) verdict {
	ours, ourBest, err := r.read(ourReply)
	if err != nil {
		return differs("Cairn: %v", err)
	}
	theirs, theirBest, err := r.read(theirReply)
	if err != nil {
		return differs("Solr: %v", err)
	}
	v := verdict{difference: differ("", ours, theirs), found: theirs.found()}
	v.contested = len(ourBest) > 0 && len(theirBest) < len(theirs.docs())
	v.sameTop = v.contested && slices.Contains(theirBest, ourBest[0])
	return v
}

// judgeWalks compares the pages' documents, since a mark is each server's own.
func (r *request) judgeWalks() verdict {
	ours, ourErr := r.walk(r.caller.cairn)
	theirs, theirErr := r.walk(r.caller.solr)
	if (ourErr == nil) != (theirErr == nil) {
		return differs("the walk\n  Cairn: %v\n  Solr:  %v", ourErr, theirErr)
	}
	return verdict{difference: differ("pages", ours, theirs)}
}

func (r *request) walk(e Endpoint) (*node, error) {
	pages := &node{}
	err := e.Walk(r.params, func(docs []Document) error {
		page := &node{kind: "page"}
		for _, doc := range docs {
			page.children = append(page.children, &node{kind: "id", value: fmt.Sprint(doc.Values("id"))})
		}
		pages.children = append(pages.children, page)
		return nil
	})
	return pages, err
}
