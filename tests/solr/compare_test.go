package solr

import (
	"cmp"
	"fmt"
	"math"
	"net/http"
	"slices"
	"strconv"
	"strings"
	"testing"
)

// read parses a reply, and leaves what the two servers must agree on.
func (r *request) read(reply Reply) (answer *node, best []string, err error) {
	answer, err = parse(r.params.Get("wt"), reply.Body)
	if err != nil {
		return nil, nil, fmt.Errorf("%w in %.300s", err, reply.Body)
	}
	answer.at("responseHeader").keep("status", "params")
	answer.at("responseHeader", "params").keep("q", "rows", "start")
	if r.solrQuery != "" {
		answer.at("responseHeader", "params").drop("q")
	}
	answer.at("response").drop("maxScore")
	answer.at("facet_counts").drop("facet_intervals", "facet_heatmaps")
	if r.withoutZeros {
		for _, facet := range answer.at("facet_counts", "facet_fields").children {
			dropZeros(facet)
		}
	}
	if r.ranked {
		best = unrank(answer.docs())
	}
	sortNames(answer, false)
	return answer, best, nil
}

func dropZeros(facet *node) {
	if facet.kind == "lst" {
		facet.children = slices.DeleteFunc(facet.children, func(count *node) bool { return count.value == "0" })
		return
	}
	var kept []*node
	for pair := range slices.Chunk(facet.children, 2) {
		if pair[len(pair)-1].value != "0" {
			kept = append(kept, pair...)
		}
	}
	facet.children = kept
}

// unrank sorts documents by identifier, and returns those that shared the best score.
func unrank(docs []*node) (best []string) {
	for _, doc := range docs {
		if doc.at("score").value == docs[0].at("score").value {
			best = append(best, doc.at("id").value)
		}
	}
	for _, doc := range docs {
		doc.drop("score")
	}
	slices.SortFunc(docs, func(a, b *node) int { return cmp.Compare(a.at("id").value, b.at("id").value) })
	return best
}

// sortNames orders what XML lists by name, but for a facet's values.
func sortNames(n *node, ordered bool) {
	if !ordered && n.name != "counts" {
		slices.SortStableFunc(n.children, func(a, b *node) int { return cmp.Compare(a.name, b.name) })
	}
	for _, child := range n.children {
		sortNames(child, n.name == "facet_fields" || n.kind == "table")
	}
}

// differ describes the first place where two answers differ, if there is one.
func differ(path string, ours, theirs *node) string {
	if ours.name != theirs.name || ours.kind != theirs.kind || !sameValue(ours, theirs) {
		return contrast(path, ours, theirs)
	}
	if len(ours.children) != len(theirs.children) {
		return fmt.Sprintf("%s has %d entries in Cairn and %d in Solr\n  only Cairn: %.400s\n  only Solr:  %.400s",
			path, len(ours.children), len(theirs.children), beyond(ours, theirs), beyond(theirs, ours))
	}
	for i, child := range ours.children {
		if difference := differ(path+"/"+cmp.Or(child.name, strconv.Itoa(i)), child, theirs.children[i]); difference != "" {
			return difference
		}
	}
	return ""
}

func contrast(path string, ours, theirs *node) string {
	return fmt.Sprintf("%s\n  Cairn: %.400s\n  Solr:  %.400s", path, ours, theirs)
}

// beyond lists the children that only the first node has.
func beyond(n, other *node) string {
	shared := map[string]bool{}
	for _, child := range other.children {
		shared[child.String()] = true
	}
	var extra []string
	for _, child := range n.children {
		if !shared[child.String()] {
			extra = append(extra, child.String())
		}
	}
	return strings.Join(extra, " ")
}

// sameValue lets a fraction be spelt otherwise, and a statistic be summed in another order.
func sameValue(ours, theirs *node) bool {
	if ours.value == theirs.value {
		return true
	}
	if !slices.Contains([]string{"literal", "float", "double"}, theirs.kind) || !strings.Contains(theirs.value, ".") {
		return false
	}
	a, notOurs := strconv.ParseFloat(ours.value, 64)
	b, notTheirs := strconv.ParseFloat(theirs.value, 64)
	return notOurs == nil && notTheirs == nil && math.Abs(a-b) <= 1e-9*math.Abs(b)
}

func TestComparisonSeesDifferences(t *testing.T) {
	const (
		inJSON = `{"response":{"numFound":2,"docs":[{"id":"a","size":5},{"id":"b"}]},"facet_counts":{"facet_fields":{"f":["x",2,"y",1]}},"sum":7.5}`
		inXML  = `<response><result name="response" numFound="1"><doc><long name="size">5</long></doc></result>` +
			`<lst name="facet_fields"><lst name="f"><int name="y">1</int><int name="x">1</int></lst></lst></response>`
		inCSV = "id,size\na,5\n"
	)
	for _, c := range []struct {
		format, body, old, changed string
		ranked, differs            bool
	}{
		{"json", inJSON, `"numFound":2`, `"numFound":3`, false, true},
		{"json", inJSON, `"id":"b"`, `"id":"c"`, true, true},
		{"json", inJSON, `,{"id":"b"}`, ``, true, true},
		{"json", inJSON, `{"id":"a","size":5},{"id":"b"}`, `{"id":"b"},{"id":"a","size":5}`, false, true},
		{"json", inJSON, `{"id":"a","size":5},{"id":"b"}`, `{"id":"b"},{"size":5,"id":"a"}`, true, false},
		{"json", inJSON, `"size":5`, `"size":"5"`, false, true},
		{"json", inJSON, `"size":5`, `"size":[5]`, false, true},
		{"json", inJSON, `"x",2,"y",1`, `"y",1,"x",2`, false, true},
		{"json", inJSON, `7.5`, `7.6`, false, true},
		{"json", inJSON, `7.5`, `0.75E1`, false, false},
		{"xml", inXML, `<long name="size">5</long>`, `<int name="size">5</int>`, false, true},
		{"xml", inXML, `numFound="1"`, `numFound="2"`, false, true},
		{"xml", inXML, `"y">1</int><int name="x"`, `"x">1</int><int name="y"`, false, true},
		{"csv", inCSV, "a,5", "a,6", false, true},
		{"csv", inCSV, inCSV, "size,id\n5,a\n", false, true},
	} {
		r := &request{params: map[string][]string{"wt": {c.format}}, ranked: c.ranked}
		ours, _, err := r.read(Reply{http.StatusOK, []byte(strings.Replace(c.body, c.old, c.changed, 1))})
		must(t, err)
		theirs, _, err := r.read(Reply{http.StatusOK, []byte(c.body)})
		must(t, err)
		if difference := differ("", ours, theirs); (difference != "") != c.differs {
			t.Errorf("with %s for %s, the difference is %q", c.changed, c.old, difference)
		}
	}
}
