package site

import (
	"net/url"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/internal/domain/dataset"
)

// Frame is what the header and the footer show. The zero value is for a member node's own page, which links to nothing.
type Frame struct {
	// Root is a CN's, with no final slash. It is relative to the page, unless the page is Relayed.
	Root string
	// Here is the page's path and query under Root.
	Here string
	// Repository is its name, and Contact its e-mail address if it has one.
	Repository, Contact string
	// Visitor is nil for someone who is not signed in.
	Visitor *Visitor
	// HoldsLink is set if the browser has opened a reviewer's link, and not signed out since.
	HoldsLink bool
	// Relayed is set if a member node passes the page on. It then runs no script.
	Relayed bool
}

// Visitor is someone who is signed in.
type Visitor struct {
	Name, Subject  string
	Admin, Curator bool
}

// Personal reports whether the page may show what the public cannot see.
func (f Frame) Personal() bool { return f.Visitor != nil || f.HoldsLink }

// Scripted reports whether the page can load the CN's scripts.
func (f Frame) Scripted() bool { return f.Root != "" && !f.Relayed }

// SignIn returns the address of the page for signing in, which leads back here.
func (f Frame) SignIn() string { return f.Root + "/portal/?" + f.backHere() }

// SignOut returns the address that signs the visitor out, and leads back here.
func (f Frame) SignOut() string { return f.Root + "/portal/logout?" + f.backHere() }

func (f Frame) backHere() string { return "target=" + url.QueryEscape("."+f.Here) }

// PageOf returns the address of a landing page.
func (f Frame) PageOf(id string) string { return f.Root + dataset.PagePath(id) }

// Link returns the address of one of the API's routes for an identifier.
func (f Frame) Link(route, id string) string {
	return f.Root + "/cn/v2/" + route + "/" + dataone.EscapePath(id)
}

// Manage returns the address of the page on which a dataset is changed.
func (f Frame) Manage(id string) string { return f.Root + "/manage/" + dataone.EscapePath(id) }

// Submission returns the address of what waits for review under an identifier.
func (f Frame) Submission(id string) string { return f.Root + "/review/" + dataone.EscapePath(id) }

// Console returns the address of an object in the console.
func (f Frame) Console(id string) string {
	return f.Root + "/console#/object/" + dataone.EscapePath(id)
}
