package solr

import (
	"cmp"
	"fmt"
	"strings"
)

// simple is one term, phrase or range.
func (w *writer) simple() string {
	field, term := w.target()
	if field == "text" && w.percent(80) {
		return term(field)
	}
	return field + ":" + term(field)
}

// broad matches much, so that what it is combined with can still match.
func (w *writer) broad() string {
	return w.oneOf("*:*", "formatType:METADATA", "formatType:DATA", "title:*", "isPublic:true", "size:[100 TO *]", "abstract:the",
		"dateUploaded:[* TO NOW]", "beginDate:*", "resourceMap:*", "keywords:*", "(*:* -obsoletedBy:*)")
}

func (w *writer) clause(depth int) string {
	boost := w.maybe(6, w.word("^2 ^0.5 ^10"))
	switch n := w.IntN(100); {
	case n < 15 && depth > 0:
		return "(" + w.clauses(func() string { return w.clause(depth - 1) }) + ")" + boost
	case n < 18 && depth > 0:
		return "(" + w.word("- !") + w.simple() + w.maybe(30, " -"+w.simple()) + w.maybe(50, " *:*") + ")"
	case n < 30:
		field, term := w.target()
		return field + ":(" + w.clauses(func() string { return term(field) }) + ")" + boost
	case n < 50:
		return w.broad()
	default:
		return w.simple() + boost
	}
}

func (w *writer) clauses(next func() string) string {
	signed := func() string { return w.maybe(22, w.oneOf("+", "-", "-", "NOT ", "!")) + next() }
	text := signed()
	for range w.between(1, 3) {
		text += w.oneOf(" ", " ", "  ", " OR ", " OR ", " OR ", " || ", " AND ", " AND ", " && ") + signed()
	}
	return text
}

func (w *writer) query() string {
	if w.percent(40) {
		return w.maybe(8, w.oneOf("-", "NOT ", "+")) + w.simple()
	}
	return w.clauses(func() string { return w.clause(2) })
}

// wide is a query that leaves much to sort, count or group.
func (w *writer) wide() string {
	return w.oneOf(w.broad(), w.broad()+" OR "+w.simple(), w.broad()+" -"+w.simple(), w.query())
}

// typed is what a person enters in a search box.
func (w *writer) typed(field string) string {
	words := several(w.dice, 1, 3, func() string { return escape(w.token(field)) })
	return strings.Join(words, " ")
}

const catalogue = ` AND -obsoletedBy:* AND -formatId:*dataone.org\/collections* AND -formatId:*dataone.org/portals* AND formatType:METADATA`

// odd is what clients send without meaning to, and the corners of the grammar.
func (w *writer) odd() string {
	a, b := w.word("sea salmon soil river arctic"), w.word("ice runs carbon water samples")
	geohashes := several(w.dice, 50, 300, func() string { return w.value("geohash_3") + w.maybe(90, w.word("b c d e")) })
	return w.oneOf(
		"", " ", "*", "*.*", "*:*", "-*:*", "(*:*)", "the", `"the"`, "-the", `title:""`, `id:""`, "label:"+a, "read_count_i:[0 TO *]", "archived:true",
		`\"`+a+" "+b+`\"`,
		`*"`+a+" "+b+`"*`,
		"("+a+")("+b+")",
		"("+a+") (title:"+b+")",
		"  "+a+"   "+b+"  ",
		a+"\t"+b+"\n",
		a+" and "+b,
		a+" or not "+b,
		a+" - "+b,
		a+" + "+b,
		a+" & "+b,
		a+" , "+b,
		a+"-"+b,
		a+"/"+b,
		a+"; "+b,
		"the AND "+a,
		"+the +"+a,
		"(the) AND "+a,
		"the -"+a,
		a+" AND NOT "+b,
		a+" OR NOT "+b,
		a+" AND (NOT "+b+")",
		a+" OR (-"+b+")",
		"(-"+a+")",
		"((("+a+")))",
		"title: "+a,
		"title:"+a+" "+b,
		"title:("+a+" abstract:"+b+")",
		`title:"`+a+`"`+b,
		a+" dateUploaded:[* TO *]",
		a+catalogue,
		"geohash_3:("+strings.Join(geohashes, " OR ")+")",
	)
}

func (w *writer) malformed() string {
	a := w.word("sea salmon title:soil")
	return w.oneOf(
		"("+a, a+")", "()", `"`+a, a+`\`, a+" AND", "AND "+a, a+" OR OR "+a, a+" AND OR "+a, "NOT", "--"+a, "+-"+a, a+"^", a+"^x", "^2",
		"title:", ":"+a, "id:doi:10.5063", "nosuchfield:ice", "Title:ice", a+" AND nosuchfield:*", a+"]",
		"size:[1 TO", "size:[1 TO 2", "size:[1]", "size:[1 to 2]", "size:[1 TO 2 TO 3]", "size:big", "size:1.5", "size:[a TO b]", "size:1*",
		"northBoundCoord:north", "numberReplicas:99999999999",
		"dateUploaded:2020", "dateUploaded:[2020-01-01 TO *]", "dateUploaded:[2020-01-01T00:00:00 TO *]", "dateUploaded:2020-01-01T00:00:00Z",
		"beginDate:[2020-13-01T00:00:00Z TO *]", "beginDate:[NOW-1FORTNIGHT TO *]", "beginDate:[NOW/ TO *]", "pubDate:soon",
	)
}

// join returns a query for Cairn, and one that shows Solr only the readable side of the join.
func (w *writer) join(access string) (ours, theirs string) {
	ends := pick(w.dice, [][2]string{{"resourceMap", "resourceMap"}, {"resourceMap", "id"}, {"id", "resourceMap"},
		{"documents", "id"}, {"id", "isDocumentedBy"}, {"obsoletes", "id"}, {"seriesId", "seriesId"}})
	start := fmt.Sprintf("{!join from=%s to=%s}", ends[0], ends[1])
	inner := w.oneOf(w.broad(), w.simple(), w.broad()+" AND "+w.simple())
	// A clause of stop words alone would drop out, and leave all that is readable.
	return start + inner, start + "+((" + inner + ") OR id:nothing) +(" + cmp.Or(access, "*:*") + ")"
}
