package landing

import (
	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/internal/domain/dataset"
	"github.com/cairn-federation/cairn/internal/web/site"
)

// Problem is the page of a refusal.
type Problem struct {
	site.Frame
	Refusal *dataone.Error
	// Instead, if set, is the page of a version that the visitor may read.
	Instead string
	// IsDownload is set if bytes were asked for, and not a page.
	IsDownload bool
}

// problemText is a Problem in plain words.
type problemText struct {
	Problem
	Heading, Advice string
	// MayOpen is set if a sign-in or a reviewer's link could change the answer, and MayPass if time could.
	MayOpen, MayPass bool
}

func (p Problem) inWords() problemText {
	t := problemText{Problem: p, Heading: "That did not work"}
	switch name := p.Refusal.Name; {
	case name == dataone.NotFound:
		t.Heading = "Nothing is published here"
		t.Advice = "Check that the address was copied whole. What has only been reserved does not show yet."
		t.MayOpen = true // only those who may read a private dataset find it by another spelling
	case name == dataone.NotAuthorized:
		t.Heading, t.MayOpen = "This is private", true
		t.Advice = "Its owner can share it with you, or send you a reviewer's link. Such a link stops working when it expires or is revoked."
	case name == dataone.InvalidToken:
		t.Heading, t.MayOpen = "Your link or token is no longer good", true
		t.Advice = "Ask whoever gave it to you for a new one."
	case p.Refusal.Temporary() && p.IsDownload:
		t.Heading, t.MayPass = "This cannot be downloaded right now", true
		t.Advice = "No good copy is in reach at the moment, or the repository is busy. Try again later."
	case p.Refusal.Temporary():
		t.Heading, t.MayPass = "This cannot be had right now", true
		t.Advice = "The repository is busy, or part of it is out of reach. Try again in a moment."
	}
	return t
}

// Render leaves the title out while a link in the address may yet open the page.
func (p Problem) Render() (site.Document, error) {
	text := p.inWords()
	page := site.Page{Title: text.Heading, Template: "problem", Data: text, Class: "narrow"}
	if text.MayOpen && p.Scripted() {
		page.Title, page.Script = "", "link.js"
	}
	return Pages.Render(p.Frame, page)
}

// Tombstone renders the page of a version that was withdrawn or deleted. A visitor who mayManage it gets that link.
func Tombstone(frame site.Frame, gone *dataset.Gone, mayManage bool) (site.Document, error) {
	data := struct {
		*dataset.Gone
		What, Manage string
	}{Gone: gone, What: "withdrawn"}
	if gone.Deleted {
		data.What = "deleted"
	}
	if mayManage {
		data.Manage = frame.Manage(gone.Identifier)
	}
	return Pages.Render(frame, site.Page{Title: "This version was " + data.What, Template: "tombstone", Data: data, Class: "narrow"})
}
