package model

import (
	"cmp"
	"fmt"
	"net/http"
	"regexp"
	"slices"
	"strings"
)

// This file judges landing pages.

var pageLinks = regexp.MustCompile(`/(d|views/default)/[^"<#]+`)

// page fetches a version's page, or for nil the dataset's.
func (r *run) page(who string, of *version) finding {
	id, what := r.id, "the dataset's page for "+who
	if of != nil {
		id, what = of.id, fmt.Sprintf("the page of version %d for %s", of.number, who)
	}
	answer := r.get(r.cn(), r.tokens[who], "views/default/"+escape(id))
	if answer.ok() && !*onRelease { // the page has a tree, and its filter gives whole paths
		answer.body += r.get(r.cn(), r.tokens[who], "views/default/"+escape(id)+"?filter=.").body
	}
	return func(m *model) []complaint {
		v := cmp.Or(m.current(), m.lastPublic())
		if of != nil {
			v = m.numbered(of.number)
		}
		p := page{m, answer, what, who, of == nil}
		if of == nil && v.metadata.deleted { // an earlier version may take its place
			return p.secrets()
		}
		return append(p.secrets(), p.shows(v, r.id)...)
	}
}

// lastPublic is the version that stands for a dataset of which all is withdrawn.
func (m *model) lastPublic() *version {
	for _, v := range slices.Backward(m.versions) {
		if v.wasPartlyPublic {
			return v
		}
	}
	return m.newest()
}

type page struct {
	*model
	reply
	what, who string
	ofDataset bool
}

func (p page) has(text string) bool { return strings.Contains(p.body, text) }

// secrets looks for titles and reasons that the visitor may not know.
func (p page) secrets() (complaints []complaint) {
	known := map[string]bool{}
	for _, v := range p.versions {
		tombstone := v.wasPartlyPublic && (!p.stands(v) || v.damaged())
		if tombstone || p.reads(p.who, v.metadata) {
			known[v.metadata.title] = true
		}
		if tombstone || p.reads(p.who, v.metadata) || p.may(p.who, manage) {
			known[v.withdrawn], known[p.withdrawn] = true, true
		}
	}
	for _, v := range p.versions {
		for _, text := range []string{v.metadata.title, v.withdrawn, p.withdrawn} {
			if text != "" && !known[text] && p.has(text) && !p.isOwner(p.who) {
				complaints = append(complaints, complain(tooOpen, "%s shows %q", p.what, text)...)
			}
		}
	}
	return complaints
}

func (p page) shows(v *version, datasetID string) []complaint {
	switch reason := cmp.Or(v.withdrawn, p.withdrawn); {
	case p.status == 0 || p.status >= http.StatusInternalServerError:
		return complain(wrong, "%s fails: %v", p.what, p.reply)
	case p.stands(v) && p.opens(p.who, v):
		return p.lists(v)
	case *onRelease: // it has no tombstones, and its closed pages lead nowhere
	case v.damaged():
		if v.metadata.deleted && v.id == v.metadata.pid && v.wasPublic && p.status != http.StatusGone {
			return complain(wrong, "%s answers %d, though it was public and is deleted", p.what, p.status)
		}
	case !p.stands(v) && p.reads(p.who, v.ore): // the manual does not say what its managers see
	case !p.stands(v) && v.wasPublic:
		isCited := p.has(v.metadata.title) || v.rights[public] < read // making it private too can hide that
		if p.status != http.StatusGone || !isCited || !p.has(reason) && !p.has(cmp.Or(p.withdrawn, reason)) {
			return complain(wrong, "%s answers %d, and not 410 with %q and %q", p.what, p.status, v.metadata.title, reason)
		}
	case p.ofDataset && p.status == http.StatusGone && !p.reads(p.who, v.metadata) && slices.ContainsFunc(p.versions[v.number:], func(later *version) bool { return later.wasPartlyPublic }):
		// A later version was public, and this is its tombstone.
	case p.stands(v) && p.status == http.StatusGone:
		return complain(wrong, "%s answers 410, though version %d stands", p.what, v.number)
	case !v.wasPartlyPublic && p.status == http.StatusGone && !p.reads(p.who, v.metadata): // which another version may share
		return complain(tooOpen, "%s answers 410, though that version was never public", p.what)
	case p.stands(v) && !p.reads(p.who, v.metadata):
		return p.leadsOn(v, datasetID)
	}
	return nil
}

func (p page) lists(v *version) (complaints []complaint) {
	if !p.ok() || !p.has(v.metadata.title) {
		return complain(refusal(p.reply), "%s answers %d, and not 200 with %q", p.what, p.status, v.metadata.title)
	}
	if len(p.objects) > 1000 {
		return nil
	}
	for path, o := range v.files {
		if !o.deleted && !p.has(path) && (p.reads(p.who, o) || !*onRelease) {
			complaints = append(complaints, complain(wrong, "%s does not name %s", p.what, path)...)
		}
	}
	for _, o := range p.objects {
		offered, due := p.has("/download/"+escape(o.pid)), slices.Contains(o.versions, v) && p.reads(p.who, o)
		if o.isFile && offered && !due {
			complaints = append(complaints, complain(tooOpen, "%s offers %s", p.what, o.pid)...)
		} else if o.isFile && due && !offered {
			complaints = append(complaints, complain(tooClosed, "%s does not offer %s", p.what, o.pid)...)
		}
	}
	if says := p.has(embargoYear+"-") || p.has(" "+embargoYear); says && !p.embargo && v == p.newest() {
		complaints = append(complaints, complain(tooClosed, "%s tells of an embargo that has ended", p.what)...)
	} else if !says && p.embargo && v.rights[public] > none {
		complaints = append(complaints, complain(wrong, "%s does not say when the embargo ends", p.what)...)
	}
	return complaints
}

// leadsOn checks that the page of a closed version leads to a newer one that is open.
func (p page) leadsOn(closed *version, datasetID string) []complaint {
	for _, v := range slices.Backward(p.versions[closed.number:]) {
		if !p.stands(v) || !p.reads(p.who, v.metadata) && !p.reads(p.who, v.ore) {
			continue
		}
		leads := func(id string) bool {
			return strings.Contains(p.from+p.body, "/"+escape(id)) || p.has("/d/"+strings.ReplaceAll(escape(id), "%2F", "/"))
		}
		if p.opens(p.who, v) && !leads(v.id) && (v != p.current() || !leads(datasetID)) {
			return complain(astray, "%s answers %d, and leads to %q, not to version %d", p.what, p.status, pageLinks.FindAllString(p.body, 4), v.number)
		}
		break
	}
	return nil
}
