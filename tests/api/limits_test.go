package api

import (
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/internal/protocol/mnproto"
	"github.com/cairn-federation/cairn/internal/testenv"
	"github.com/cairn-federation/cairn/testcluster"
	. "github.com/cairn-federation/cairn/tests/harness"
)

var limitRow = regexp.MustCompile(`(?m)^\| (.+?) \| ([\d,]+)(?: (KiB|MiB))?[a-z ]* \|$`)

// documentedLimits reads the table in the manual.
func documentedLimits(t *testing.T) map[string]int {
	manual, err := os.ReadFile(filepath.Join(testenv.Root(), "docs", "api.md"))
	Must(t, err)
	_, section, _ := strings.Cut(string(manual), "\n## Limits\n")
	section, _, _ = strings.Cut(section, "\n## ")
	limits := map[string]int{}
	for _, row := range limitRow.FindAllStringSubmatch(section, -1) {
		n, err := strconv.Atoi(strings.ReplaceAll(row[2], ",", ""))
		Must(t, err)
		limits[row[1]] = n << map[string]int{"KiB": 10, "MiB": 20}[row[3]]
	}
	Equal(t, "rows that were understood", len(limits), strings.Count(section, "\n| ")-1)
	return limits
}

// limitTrials says, for each row, whether a node takes a request of that size.
func limitTrials(f *Fed) map[string]func(n int) bool {
	cn, mn := f.CNs[0], f.MNs[0]
	takes := func(token string, n *Node, line string, pairs ...string) bool {
		return f.Call(token, n, line, pairs...).Outcome() == "ok"
	}
	pad := func(text string, n int) string { return text + strings.Repeat(" ", n-len(text)) }
	echo := func(doc string) bool { return takes("", cn, "POST diag/sysmeta", "sysmeta", doc) }
	searches := func(parts ...string) bool { return takes("", cn, "POST query/solr/", parts...) }
	body := func(name string) func(int) bool {
		rows := slices.Concat(f.RouteTable(cn), f.RouteTable(mn))
		return func(n int) bool {
			return int64(n) <= rows[slices.IndexFunc(rows, func(r RouteRow) bool { return r.Name == name })].Limit
		}
	}
	view := func(n int, content string) bool {
		pid := fmt.Sprint("view-", n)
		f.Store(mn, pid, []byte(content), Science)
		return takes(f.Alice, cn, "GET views/dc/"+pid)
	}
	upTo := func(try func(i int) bool) func(int) bool { // it is asked for the limit, and then for one more
		done := 0
		return func(n int) bool {
			for ; done < n; done++ {
				if !try(done) {
					return false
				}
			}
			return true
		}
	}
	good := XMLOf(Describe("x"))
	f.Create("watched")
	f.Store(mn, "described", []byte(SmallEML), Science)
	f.Ok(f.Alice, cn, "POST accounts", "person", Person(Alice))
	return map[string]func(int) bool{
		"An identifier": func(n int) bool { return takes(f.Alice, cn, "POST reserve", "id", strings.Repeat("é", n)) },
		"A subject":     func(n int) bool { return echo(XMLOf(Describe("x", OwnedBy(strings.Repeat("s", n))))) },
		"A part of a form, other than the object": func(n int) bool { return echo(pad(good, n)) },
		"Those parts together": func(n int) bool {
			return takes("", cn, "POST diag/sysmeta", "sysmeta", good, "a", pad("", n/4), "b", pad("", n/4), "c", pad("", n/4), "d", pad("", n-3*(n/4)-len(good)))
		},
		"Parts of a form": func(n int) bool {
			parts := []string{"sysmeta", good}
			for i := 1; i < n; i++ {
				parts = append(parts, fmt.Sprint(i), "")
			}
			return takes("", cn, "POST diag/sysmeta", parts...)
		},
		"Nesting of XML": func(n int) bool {
			return echo(strings.Replace(good, "<archived>", strings.Repeat("<preference>", n-1)+strings.Repeat("</preference>", n-1)+"<archived>", 1))
		},
		"The body of a form":                       body("CNRegister.register"),
		"The body of settings":                     body("Cairn.changeSettings"),
		"The body of an audit":                     body("Cairn.audit"),
		"The body of a form that has only a token": body("Cairn.memberDownload2"),
		"The body of a batch":                      body("Cairn.batchResolve"),
		"The body of a message from an MN":         body("Cairn.memberDecide"),
		"Values in JSON other than a batch": func(n int) bool {
			return takes(f.NodeToken(mn.ID), cn, "POST "+mnproto.PathCopies, "body", `{"at":"","more":[`+strings.Repeat("0,", n-3)+"0]}")
		},
		"Identifiers in a batch": func(n int) bool {
			return takes("", cn, "POST batch/resolve", "body", `{"ids":[`+strings.Repeat(`"x",`, n-1)+`"x"]}`)
		},
		"Science metadata that has a view": func(n int) bool { return view(n, "<eml/>"+strings.Repeat(" ", n-len("<eml/>"))) },
		"A tag in it":                      func(n int) bool { return view(n, "<"+pad("eml", n-2)+"/>") },
		"The body of a search": func(n int) bool {
			return takes("", cn, "POST query/solr/", "body", pad("q=x&y=", n), "Content-Type:", "application/x-www-form-urlencoded")
		},
		"Clauses in all its queries":              func(n int) bool { return searches("q", strings.Repeat("x ", n-1), "fq", "x") },
		"Wildcards and ranges of text among them": func(n int) bool { return searches("q", strings.Repeat("x* ", n-1)+"[a TO b]") },
		"Steps of date math":                      func(n int) bool { return searches("q", "endDate:NOW"+strings.Repeat("/DAY", n)) },
		"Nesting of a query":                      func(n int) bool { return searches("q", strings.Repeat("(", n)+"x"+strings.Repeat(")", n)) },
		"Keys of a sort":                          func(n int) bool { return searches("sort", strings.Repeat("id asc,", n)) },
		"Fields of one kind of facet": func(n int) bool {
			parts := []string{"facet", "true"}
			for i := range n {
				parts = append(parts, "facet.field", fmt.Sprintf("{!key=%d}id", i))
			}
			return searches(parts...)
		},
		"Buckets in all facets": func(n int) bool {
			return searches("facet", "true", "facet.range", "size", "facet.range.start", "0", "facet.range.gap", "1", "facet.range.end", fmt.Sprint(n))
		},
		"An object tried on the index": func(n int) bool { return takes(f.Alice, cn, "POST diag/object", "sysmeta", good, "object", pad("", n)) },
		"Subjects in one change of a dataset": func(n int) bool {
			return takes(f.Alice, cn, "POST datasets/described", "body", `{"revoke":[`+strings.Repeat(`"x",`, n-1)+`"x"]}`)
		},
		"Restricted paths of a dataset": func(n int) bool {
			r := f.Call(f.Alice, cn, "POST restrictions/described", "body", `{"paths":[`+strings.Repeat(`"x",`, n-1)+`"x"]}`)
			return r.Outcome() == "NotFound" // since it has no such file
		},
		"The reason for a withdrawal": func(n int) bool {
			defer f.Call(f.Alice, cn, "POST withdrawals/described", "body", `{"reinstate":true}`)
			return takes(f.Alice, cn, "POST withdrawals/described", "body", `{"reason":"`+strings.Repeat("x", n)+`"}`)
		},
		"A reviewer's link": func(n int) bool {
			return takes(f.Alice, cn, "POST links/described", "body", fmt.Sprintf(`{"seconds":%d}`, n*24*60*60))
		},
		"Objects in a parcel": func(n int) bool {
			return takes("", mn, "POST batch/get", "body", `{"ids":["a"`+strings.Repeat(`,"a"`, n-1)+`]}`)
		},
		"The list that asks for them": body("Cairn.batchGet"),
		"An object in a parcel": func(n int) bool {
			content := strings.Repeat("x", n)
			return takes(f.Alice, mn, "POST batch/objects", "body", Frame(XMLOf(testcluster.Metadata("packed", Alice, []byte(content))))+Frame(content))
		},
		"Its system metadata": func(n int) bool {
			return takes(f.Alice, mn, "POST batch/objects", "body", Frame(pad(good, n))+Frame(string(ContentOf("x"))))
		},
		"Unfinished uploads of one subject on an MN": upTo(func(i int) bool { return f.TryBeginUpload(f.Alice, fmt.Sprint(i), 1).Status == http.StatusCreated }),
		"Watches of one subject":                     upTo(func(int) bool { return takes(f.Alice, cn, "POST watches", "id", "watched") }),
		"Nodes that wait for approval": upTo(func(i int) bool {
			return takes(f.Bob, cn, "POST node", "node", XMLOf(StandardNode(fmt.Sprint("urn:node:", i), "http://127.0.0.1:1")))
		}),
		"Equivalent identities of one subject": upTo(func(i int) bool {
			other := fmt.Sprint("CN=other", i)
			f.Ok(f.Admin, cn, "POST accounts", "person", Person(other))
			return takes(f.Alice, cn, "POST accounts/pendingmap", "subject", other)
		}),
		"Entries in a page": func(n int) bool {
			events := mnproto.Events{Node: mn.ID, Spool: fmt.Sprint("run", n), First: 1, Events: slices.Repeat([]mnproto.Event{{Name: "read", Identifier: "watched"}}, n)}
			f.Ok(f.NodeToken(mn.ID), cn, "POST "+mnproto.PathEvents, "body", JSONOf(f.T, events))
			return Parse[dataone.Log](f.T, f.Ok(f.Admin, cn, fmt.Sprint("GET log?count=", n))).Count == n
		},
	}
}

func TestTheManualsLimitsAreTheNodes(t *testing.T) {
	f := StartProcesses(t, Options{CNs: 1, MNs: 1})
	trials := limitTrials(f)
	for name, limit := range documentedLimits(t) {
		takes := trials[name]
		if takes == nil {
			t.Errorf("nothing tries %q", name)
			continue
		}
		delete(trials, name)
		Equal(t, name+", at its limit", takes(limit), true)
		Equal(t, name+", past it", takes(limit+1), false)
	}
	for name := range trials {
		t.Errorf("the manual lacks %q", name)
	}
}
