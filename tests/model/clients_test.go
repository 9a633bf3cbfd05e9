package model

import (
	"bytes"
	"crypto/sha256"
	"encoding/xml"
	"fmt"
	"html"
	"io"
	"maps"
	"mime/multipart"
	"net/http"
	"net/url"
	"path"
	"regexp"
	"slices"
	"strings"

	"github.com/cairn-federation/cairn/testcluster"
)

// This file takes steps as R and MetacatUI do, through DataONE's own calls.

const (
	typesV1   = "http://ns.dataone.org/service/types/v1"
	emlFormat = "https://eml.ecoinformatics.org/eml-2.2.0"
	mapFormat = "http://www.openarchives.org/ore/terms"
)

var (
	permissions = []string{read: "read", write: "write", manage: "changePermission"}
	policyInXML = regexp.MustCompile(`(?s)(</rightsHolder>)\s*(<accessPolicy>.*</accessPolicy>)?`)
	escape      = url.PathEscape
)

// systemMetadata has a policy by the nodes' subjects, and not by the model's people.
type systemMetadata struct {
	document, serialVersion string
	policy                  rights
}

func (r *run) systemMetadata(pid string) systemMetadata {
	answer := r.get(r.cn(), r.Admin, "meta/"+escape(pid))
	var parsed struct {
		SerialVersion string `xml:"serialVersion"`
		Rules         []struct {
			Subjects    []string `xml:"subject"`
			Permissions []string `xml:"permission"`
		} `xml:"accessPolicy>allow"`
	}
	r.must(xml.Unmarshal([]byte(answer.body), &parsed))
	policy := rights{}
	for _, rule := range parsed.Rules {
		for _, subject := range rule.Subjects {
			for _, permission := range rule.Permissions {
				policy.give(subject, level(slices.Index(permissions, permission)))
			}
		}
	}
	return systemMetadata{answer.body, parsed.SerialVersion, policy}
}

func (r *run) bySubject(byPerson rights) rights {
	policy := rights{}
	for who, l := range byPerson {
		policy[r.subject(who)] = l
	}
	return policy
}

func (r rights) rules() (rules string) {
	for _, subject := range slices.Sorted(maps.Keys(r)) {
		rules += "<allow><subject>" + html.EscapeString(subject) + "</subject><permission>" + permissions[r[subject]] + "</permission></allow>"
	}
	return rules
}

func (r rights) element() string {
	if len(r) == 0 {
		return ""
	}
	return "<accessPolicy>" + r.rules() + "</accessPolicy>"
}

func (r rights) String() string {
	var words []string
	for _, subject := range slices.Sorted(maps.Keys(r)) {
		words = append(words, subject+" "+permissions[r[subject]])
	}
	return "[" + strings.Join(words, ", ") + "]"
}

// call sends a form, whose parts are given as names and values in turn.
func (r *run) call(who string, node *testcluster.Node, method, route string, parts ...string) result {
	var body bytes.Buffer
	form := multipart.NewWriter(&body)
	for part := range slices.Chunk(parts, 2) {
		if name := part[0]; name == "sysmeta" || name == "object" || name == "accessPolicy" {
			file, err := form.CreateFormFile(name, name)
			r.must(err)
			_, err = io.WriteString(file, part[1])
			r.must(err)
		} else {
			r.must(form.WriteField(name, part[1]))
		}
	}
	r.must(form.Close())
	answer := r.send(request{node, r.tokens[who], method, route, form.FormDataContentType(), body.Bytes()})
	switch answer.status {
	case http.StatusOK:
		return result{}
	case http.StatusUnauthorized:
		return result{exit: notAuthorized, said: answer.String()}
	}
	return result{exit: 1, said: answer.String()}
}

// sendPolicies reads each object's policy, changes it, and sends it back whole.
func (r *run) sendPolicies(s step) (res result) {
	for _, path := range s.paths {
		pid := r.model().numbered(s.version).at(path).pid
		m := r.systemMetadata(pid)
		if m.policy.limit(r.bySubject(s.limits)); s.private {
			clear(m.policy)
		}
		m.policy.add(r.bySubject(s.grants))
		if s.verb == setAccessPolicy {
			document := `<d1:accessPolicy xmlns:d1="` + typesV1 + `">` + m.policy.rules() + "</d1:accessPolicy>"
			res = r.call(s.who, r.cn(), http.MethodPut, "accessRules/"+escape(pid), "serialVersion", m.serialVersion, "accessPolicy", document)
		} else {
			res = r.call(s.who, r.home, http.MethodPut, "meta", "pid", pid, "sysmeta", policyInXML.ReplaceAllString(m.document, "${1}"+m.policy.element()))
		}
		if r.note("# As %s, call %s on %s with the policy %v. %s", s.who, s.verb, pid, m.policy, res.said); res.exit != 0 {
			break
		}
	}
	return res
}

// A parcel is one object that a client uploads.
type parcel struct {
	pid, format, name, series, content string
	replaces                           *object
	policy                             rights
}

// upload sends the files, then the metadata if it has changed, and then the map.
func (r *run) upload(s step) result {
	m, last, made := r.model(), &version{}, &listing{files: map[string]string{}}
	policyOf := func(o *object) rights {
		if o == nil {
			return r.bySubject(s.grants)
		}
		return r.systemMetadata(o.pid).policy
	}
	if len(m.versions) > 0 {
		last = m.newest()
		made.metadata = last.metadata.pid
	}
	for path, o := range last.files {
		if !slices.Contains(s.removed, path) {
			made.files[path] = o.pid
		}
	}
	prefix := fmt.Sprintf("client-%d-%d-", r.seed, len(r.history))
	var parcels []parcel
	for _, name := range slices.Sorted(maps.Keys(s.written)) {
		p := parcel{pid: prefix + path.Base(name), format: "text/csv", name: path.Base(name), content: s.written[name], replaces: last.files[name]}
		switch {
		case s.uploadsPrivately(name):
		case s.uploadAs == asPackage || p.replaces == nil:
			p.policy = policyOf(last.metadata)
		default:
			p.policy = policyOf(p.replaces)
		}
		parcels, made.files[name] = append(parcels, p), p.pid
	}
	made.ore = prefix + theMap
	if made.id = made.ore; s.title != "" {
		made.id, made.metadata = prefix+theMetadata, prefix+theMetadata
		parcels = append(parcels, parcel{made.id, emlFormat, metadataFile, r.id, eml(s.title), last.metadata, policyOf(last.metadata)})
	}
	parcels = append(parcels, parcel{made.ore, mapFormat, "map.rdf", "", resourceMap(made), last.ore, policyOf(last.ore)})
	for _, p := range parcels {
		if res := r.store(s.who, p); res.exit != 0 {
			return res
		}
	}
	return result{made: made}
}

func (r *run) store(who string, p parcel) (res result) {
	obsoletes, series, serialVersion := "", "", "1"
	if p.replaces != nil {
		serialVersion = r.systemMetadata(p.replaces.pid).serialVersion
		obsoletes = "<obsoletes>" + p.replaces.pid + "</obsoletes>"
	}
	if p.series != "" {
		series = "<seriesId>" + p.series + "</seriesId>"
	}
	document := fmt.Sprintf(`<d1:systemMetadata xmlns:d1="http://ns.dataone.org/service/types/v2.0"><serialVersion>%s</serialVersion><identifier>%s</identifier>`+
		`<formatId>%s</formatId><size>%d</size><checksum algorithm="SHA-256">%x</checksum><rightsHolder>%s</rightsHolder>%s<fileName>%s</fileName></d1:systemMetadata>`,
		serialVersion, p.pid, p.format, len(p.content), sha256.Sum256([]byte(p.content)), r.subject(r.model().owner), p.policy.element()+obsoletes+series, p.name)
	if p.replaces == nil {
		res = r.call(who, r.home, http.MethodPost, "object", "pid", p.pid, "sysmeta", document, "object", p.content)
		r.note("# As %s, create %s with the policy %v. %s", who, p.pid, p.policy, res.said)
	} else {
		res = r.call(who, r.home, http.MethodPut, "object/"+escape(p.replaces.pid), "newPid", p.pid, "sysmeta", document, "object", p.content)
		r.note("# As %s, update %s to %s with the policy %v. %s", who, p.replaces.pid, p.pid, p.policy, res.said)
	}
	return res
}

func eml(title string) string {
	return `<eml:eml xmlns:eml="` + emlFormat + `" packageId="p" system="s"><dataset><title>` + title + `</title>
<creator><organizationName>Owl Lab</organizationName></creator><contact><organizationName>Owl Lab</organizationName></contact></dataset></eml:eml>`
}

func resourceMap(l *listing) string {
	uri := func(pid string) string { return "https://cn.example.org/cn/v2/resolve/" + url.QueryEscape(pid) }
	refer := func(property, target string) string { return "<" + property + ` rdf:resource="` + target + "\"/>\n" }
	about := func(subject, properties string) string {
		return `<rdf:Description rdf:about="` + subject + "\">\n" + properties + "</rdf:Description>\n"
	}
	member := func(pid, properties string) string {
		return about(uri(pid), "<dcterms:identifier>"+pid+"</dcterms:identifier>\n"+properties)
	}
	aggregation, aggregates, documents, files := uri(l.ore)+"#aggregation", refer("ore:aggregates", uri(l.metadata)), "", ""
	for _, path := range slices.Sorted(maps.Keys(l.files)) {
		aggregates += refer("ore:aggregates", uri(l.files[path]))
		documents += refer("cito:documents", uri(l.files[path]))
		files += member(l.files[path], refer("cito:isDocumentedBy", uri(l.metadata))+"<prov:atLocation>"+path+"</prov:atLocation>\n")
	}
	return `<rdf:RDF xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#" xmlns:ore="` + mapFormat + `/" xmlns:dcterms="http://purl.org/dc/terms/"
xmlns:cito="http://purl.org/spar/cito/" xmlns:prov="http://www.w3.org/ns/prov#">` +
		member(l.ore, refer("rdf:type", mapFormat+"/ResourceMap")+refer("ore:describes", aggregation)) +
		about(aggregation, refer("rdf:type", mapFormat+"/Aggregation")+aggregates) + member(l.metadata, documents) + files + "</rdf:RDF>"
}
