package scimeta

import (
	"cmp"
	"net/url"
	"regexp"
	"slices"
	"strings"
	"unicode"

	"github.com/cairn-federation/cairn/internal/text/doi"
)

// RelatedWork is an article, a dataset or anything else to which the dataset is related. It has an identifier,
// a title or both.
type RelatedWork struct {
	// Relation is one of Relations, and reads with the dataset first: the dataset IsSupplementTo the work.
	Relation string `json:"relation,omitempty"`
	// Kind is the identifier's relatedIdentifierType in DataCite's schema, such as DOI, or empty if it has none.
	Kind string `json:"kind,omitempty"`
	// Identifier is bare, as in 10.5072/article, unless it is a URL by kind.
	Identifier string `json:"identifier,omitempty"`
	Title      string `json:"title,omitempty"`
}

// otherRelation stands for any relation that DataCite does not list, and for one that is not stated.
const otherRelation = "Other"

// Relations are the values of relationType in DataCite's schema 4.7.
var Relations = strings.Fields(`IsCitedBy Cites IsSupplementTo IsSupplementedBy IsContinuedBy Continues IsNewVersionOf
	IsPreviousVersionOf IsPartOf HasPart IsPublishedIn IsReferencedBy References IsDocumentedBy Documents IsCompiledBy Compiles
	IsVariantFormOf IsOriginalFormOf IsIdenticalTo HasMetadata IsMetadataFor Reviews IsReviewedBy IsDerivedFrom IsSourceOf
	Describes IsDescribedBy HasVersion IsVersionOf Requires IsRequiredBy Obsoletes IsObsoletedBy Collects IsCollectedBy
	HasTranslation IsTranslationOf Other`)

// otherVocabularies has the relations that Dublin Core, PROV, schema.org and ISO 19115 name differently, in lower case.
var otherVocabularies = map[string]string{
	"relation": otherRelation, "relatedto": otherRelation, "source": "IsDerivedFrom", "wasderivedfrom": "IsDerivedFrom",
	"isbasedon": "IsDerivedFrom", "replaces": "Obsoletes", "isreplacedby": "IsObsoletedBy", "isformatof": "IsVariantFormOf",
	"hasformat": "IsOriginalFormOf", "sameas": "IsIdenticalTo", "citation": "References", "crossreference": "References",
	"largerworkcitation": "IsPartOf", "partofseamlessdatabase": "IsPartOf", "iscomposedof": "HasPart",
	"revisionof": "IsNewVersionOf",
}

// lowerLetters returns only the letters of a text, in lower case.
func lowerLetters(text string) string {
	return strings.Map(func(r rune) rune {
		if !unicode.IsLetter(r) {
			return -1
		}
		return unicode.ToLower(r)
	}, text)
}

// relationNamed returns the relation that words such as "supplement to" name, or "".
func relationNamed(words string) string {
	words = lowerLetters(clip(words, 100))
	for _, relation := range Relations {
		if strings.EqualFold(relation, words) || strings.EqualFold(relation, "is"+words) {
			return relation
		}
	}
	return otherVocabularies[words]
}

// Label returns the relation in words, such as "Is supplement to".
func (w RelatedWork) Label() string {
	if w.Relation == otherRelation {
		return "Related to"
	}
	var label strings.Builder
	for i, r := range w.Relation {
		if i > 0 && unicode.IsUpper(r) {
			label.WriteByte(' ')
			r = unicode.ToLower(r)
		}
		label.WriteRune(r)
	}
	return label.String()
}

// A scheme is a kind of identifier that has a URI.
type scheme struct {
	kind string
	// prefix makes a URI of a bare identifier, and written finds the bare identifier in any usual spelling.
	prefix  string
	written *regexp.Regexp
}

func newScheme(kind, prefix, before, bare string) scheme {
	return scheme{kind, prefix, regexp.MustCompile(`(?i)^(?:https?://)?(?:www\.)?(?:` + before + `)(` + bare + `)$`)}
}

var schemes = []scheme{
	newScheme("DOI", "https://doi.org/", `(?:dx\.)?doi\.org/|(?:info:)?doi[:/]? ?|`, `10\.\d{4,9}(?:\.\d+)*/\S+`),
	newScheme("Handle", "https://hdl.handle.net/", `hdl\.handle\.net/|(?:hdl|handle): ?`, `\S+/\S+`),
	newScheme("arXiv", "https://arxiv.org/abs/", `arxiv\.org/abs/|arxiv:? ?`, `(?:\d{4}\.\d{4,5}|[a-z.-]+/\d{7})(?:v\d+)?`),
	newScheme("PMID", "https://pubmed.ncbi.nlm.nih.gov/", `pubmed\.ncbi\.nlm\.nih\.gov/|pmid:? ?`, `\d+/?`),
	newScheme("bibcode", "https://ui.adsabs.harvard.edu/abs/", `ui\.adsabs\.harvard\.edu/abs/|bibcode: ?`, `\d{4}\S{15}`),
	newScheme("ARK", "https://n2t.net/", `n2t\.net/|`, `ark:\S+`),
	newScheme("SWHID", "https://archive.softwareheritage.org/", `archive\.softwareheritage\.org/|`, `swh:1:\S+`),
	newScheme("RRID", "https://scicrunch.org/resolver/", `scicrunch\.org/resolver/|`, `RRID:\S+`),
	newScheme("ISBN", "urn:isbn:", `urn:isbn:|isbn(?:-1[03])?:? ?`, `\d[\d-]{8,15}[\dX]`),
	newScheme("ISSN", "urn:issn:", `urn:issn:|issn:? ?`, `\d{4}-\d{3}[\dX]`),
	newScheme("URN", "", ``, `urn:[\w-]+:[\w()+,.:=@;$!*'/-]+`),
}

// identifierKinds are the values of relatedIdentifierType in DataCite's schema 4.7.
var identifierKinds = strings.Fields(`ARK arXiv bibcode CSTR DOI EAN13 EISSN Handle IGSN ISBN ISSN ISTC LISSN LSID PMID PURL
	RAiD RRID SWHID UPC URL URN w3id`)

// addressQuery is what a publisher's page adds to the address of a DOI.
var addressQuery = regexp.MustCompile(`\?\w+=.*`)

// identify returns the kind and the bare form of an identifier. Text that is none has no kind.
func identify(text string) (kind, bare string) {
	const longest = 2000
	if text == "" || len(text) > longest {
		return "", text
	}
	for _, s := range schemes {
		found := s.written.FindStringSubmatch(text)
		if found == nil {
			continue
		}
		if bare = found[1]; strings.Contains(text, "doi.org/") {
			bare = addressQuery.ReplaceAllString(bare, "")
		}
		if unescaped, err := url.PathUnescape(bare); err == nil && strings.Contains(text, "://") {
			bare = unescaped
		}
		if s.kind == "PMID" {
			bare = strings.TrimSuffix(bare, "/")
		}
		return s.kind, bare
	}
	if address := webAddress(text); address != "" && !strings.Contains(text, " ") {
		return "URL", address
	}
	return "", text
}

var doiInText = regexp.MustCompile(`\b10\.\d{4,9}/[^\s"{}]*[^\s"{}.,;)\]]`)

// relatedWork makes a work of what a document says of it. A reference in words becomes its title.
func relatedWork(relation, identifier, title string) RelatedWork {
	w := RelatedWork{Relation: cmp.Or(relationNamed(relation), otherRelation), Title: title}
	if w.Kind, w.Identifier = identify(identifier); w.Kind == "" && strings.Contains(identifier, " ") {
		w.Title = cmp.Or(title, identifier)
		w.Kind, w.Identifier = identify(doiInText.FindString(identifier))
	}
	if w.Title == identifier && w.Kind != "" && !strings.Contains(identifier, " ") {
		w.Title = ""
	}
	return w
}

// workOfKind is relatedWork for a document that states the identifier's kind. That counts unless the identifier
// shows another.
func workOfKind(relation, stated, identifier, title string) RelatedWork {
	w := relatedWork(relation, identifier, title)
	i := slices.IndexFunc(identifierKinds, func(kind string) bool { return strings.EqualFold(kind, stated) })
	switch {
	case i < 0 || identifier == "":
	case w.Kind == "":
		w.Kind, w.Identifier, w.Title = identifierKinds[i], identifier, title
	case w.Kind == "URL" || stated == "LSID":
		w.Kind = identifierKinds[i]
	}
	return w
}

var inPath = strings.NewReplacer("%", "%25", "#", "%23", "?", "%3F")

// URI returns the identifier as a URL or a URN, or "" if it has neither form.
func (w RelatedWork) URI() string {
	if address := webAddress(w.Identifier); address != "" {
		return address
	}
	i := slices.IndexFunc(schemes, func(s scheme) bool { return s.kind == w.Kind })
	switch {
	case i < 0:
		return ""
	case strings.HasPrefix(schemes[i].prefix, "https:"):
		return webAddress(schemes[i].prefix + inPath.Replace(w.Identifier))
	}
	return schemes[i].prefix + w.Identifier
}

// URL returns where the work can be found, or "".
func (w RelatedWork) URL() string {
	if uri := w.URI(); !doi.LeadsNowhere(uri) {
		return webAddress(uri)
	}
	return ""
}

// Reference returns the identifier in the form that says the most.
func (w RelatedWork) Reference() string { return cmp.Or(w.URL(), spaced(w.Kind, w.Identifier)) }

// String returns the relation and the work in one line.
func (w RelatedWork) String() string { return w.Label() + ": " + spaced(w.Title, w.Reference()) }

// distinctWorks makes one of the mentions of a work in one relation.
func distinctWorks(works []RelatedWork) (kept []RelatedWork) {
	places := map[[2]string]int{}
	for _, w := range works {
		key := [2]string{w.Relation, cmp.Or(w.Identifier, w.Title)}
		if i, seen := places[key]; seen {
			kept[i].Title = cmp.Or(kept[i].Title, w.Title)
		} else if key[1] != "" {
			places[key], kept = len(kept), append(kept, w)
		}
	}
	return kept
}
