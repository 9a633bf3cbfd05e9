package scimeta

import (
	"errors"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"
	"unicode/utf8"

	"github.com/cairn-federation/cairn/dataone"
)

var (
	singleValued = strings.Fields(`title abstract text author authorSurName authorSurNameSort authorGivenName authorGivenNameSort pubDate beginDate endDate
		purpose edition geoform presentationCat isService serviceTitle serviceDescription serviceCoupling label logo collectionQuery
		northBoundCoord southBoundCoord eastBoundCoord westBoundCoord`)
	multivalued = slices.Concat(ranks, geohashFields, strings.Fields(`keywords creatorORCID origin originator authorLastName investigator contactOrganization site placeKey
		namedLocation project funding funderName funderIdentifier awardNumber awardTitle attribute attributeName attributeLabel attributeDescription
		attributeUnit scientificName sem_annotation gcmdKeyword webUrl parameter licenseName licenseUrl licenseDescription serviceType serviceEndpoint
		serviceInput serviceOutput hasPart prov_wasDerivedFrom prov_hasDerivations prov_generatedByExecution prov_generatedByProgram
		prov_usedByExecution prov_usedByProgram prov_instanceOfClass`))
	coordinate = regexp.MustCompile(`^-?\d{1,3}(\.\d+)?$`)
)

func isWellFormed(name, value string) bool {
	switch {
	case value == "" || !utf8.ValidString(value):
		return false
	case strings.HasSuffix(name, "Date"):
		_, err := time.Parse("2006-01-02T15:04:05.000Z", value)
		return err == nil
	case strings.HasSuffix(name, "BoundCoord"):
		return coordinate.MatchString(value)
	case name == "isService":
		return value == "true" || value == "false"
	case name == "text":
		return value == tidy(value) && len(value) <= maxText
	}
	return true
}

// checkFields holds fields to what the index relies on.
func checkFields(t *testing.T, f Fields) {
	t.Helper()
	for name, values := range f {
		allowed := slices.Contains(singleValued, name) && len(values) == 1 || slices.Contains(multivalued, name) && len(values) > 0
		if !allowed {
			t.Errorf("%s has %d values", name, len(values))
		}
		for _, value := range values {
			if !isWellFormed(name, value) {
				t.Errorf("%s is %.200q", name, value)
			}
		}
	}
	if f["isService"] == nil || (f["northBoundCoord"] == nil) != (f["geohash_9"] == nil) {
		t.Errorf("a field is missing: %.200q", f)
	}
}

func FuzzRead(f *testing.F) {
	for _, seed := range []string{
		smallEML, smallPortal,
		`<eml><software><title><i>Ice</i>&nbsp;<i>m</i><sup>2</sup></title><creator id="a"><references>a</references></creator>
			<implementation><distribution><online><url>http://a/b</url></online></distribution></implementation></software></eml>`,
		`<MD_Metadata><identificationInfo><SV_ServiceIdentification><citation><c><title>Ice</title><citedResponsibleParty><p><individualName>Ana</individualName>
			<role><r codeListValue="author"/></role></p></citedResponsibleParty></c></citation><operatesOn href="http://a"/></SV_ServiceIdentification></identificationInfo></MD_Metadata>`,
		`<metadata><idinfo><citation><citeinfo><title>Ice</title><origin>Ana</origin><pubdate>200403</pubdate></citeinfo></citation></idinfo>
			<taxoncl><taxonrn>Genus</taxonrn><taxonrv>Pinus</taxonrv></taxoncl><attr><attrlabl>z</attrlabl></attr></metadata>`,
		`<resource><creators><creator><creatorName>Example, Ana</creatorName></creator></creators><dates><date dateType="Collected">2001/P1Y</date></dates>
			<rights rightsURI="http://a"/><geoLocations><geoLocation><geoLocationBox>1 170 3 -170</geoLocationBox></geoLocation></geoLocations></resource>`,
		`<dc><title>Ice</title><date>2004-03-01T01:30+02:00</date><coverage>north=1; east=2</coverage><temporal>1998-present</temporal></dc>`,
		`{"@graph": [{"@id": "#d", "@type": "Dataset", "name": "Ice", "creator": "#a", "keywords": "a,  ,b", "spatialCoverage": {"geo": {"box": "1 2 3 4"}},
			"prov:wasGeneratedBy": {"@id": "#e", "hadPlan": "#p"}}, {"@id": "#a", "familyName": "Example"}]}`,
	} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		d, noView := read(text)
		if _, err := readInFull(text); err != nil && !errors.Is(err, dataone.InvalidRequest) {
			t.Fatalf("the full view gives %v", err)
		}
		fields, err := readFields(text)
		if noView != nil && !errors.Is(noView, dataone.InvalidRequest) || err != nil && (noView == nil || !errors.Is(err, dataone.InvalidRequest)) {
			t.Fatalf("the view gives %v, and search %v", noView, err)
		}
		if err != nil {
			return
		}
		checkFields(t, fields)
		if noView != nil {
			return
		}
		if title := strings.Join(fields["title"], ""); title != d.Title && (title != "" || d.Title != d.Identifier) {
			t.Errorf("the title is %q, and the view's %q", title, d.Title)
		}
		if (fields["origin"] == nil) != (d.Creators == nil) {
			t.Errorf("the origin is %q, and the view has %v", fields["origin"], d.Creators)
		}
	})
}
