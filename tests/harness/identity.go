package harness

import (
	"encoding/base64"
	"fmt"
	"strings"
	"time"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/internal/auth"
)

func Person(subject string) string {
	return XMLOf(&dataone.Person{Subject: subject, GivenNames: []string{"Test"}, FamilyName: "Account", Emails: []string{"test@example.org"}})
}

func Group(subject string, members ...string) string {
	return XMLOf(&dataone.Group{Subject: subject, Name: "A group", Members: members})
}

// CoordinatorToken is what a CN sends to one MN.
func (f *Fed) CoordinatorToken(to *Node) string {
	return f.Sign(auth.Identity{Subject: "urn:node:cn1", Role: auth.Coordinator, Audience: to.ID}, time.Hour)
}

func DecodeSegment(segment string) string {
	text, _ := base64.RawURLEncoding.DecodeString(segment) // garbage fails the comparison
	return string(text)
}

func (f *Fed) SubjectOf(token string, cn *Node) string {
	r := f.Call(token, cn, "GET diag/subject")
	if r.Outcome() != "ok" {
		return fmt.Sprint(r.Status)
	}
	return Parse[dataone.SubjectInfo](f.T, r).Persons[0].Subject
}

// LeaveThingsBehind does what a thief could with Alice's token, and returns the links that it has made, which take format 3.
func (f *Fed) LeaveThingsBehind(format int) (links []string) {
	cn := f.CNs[0]
	f.Create("private")
	f.Create("given")
	f.Ok(f.Alice, cn, "POST accounts", "person", Person(Alice))
	f.Ok(f.Bob, cn, "POST accounts", "person", Person(Bob))
	f.Ok(f.Bob, cn, "POST accounts/pendingmap", "subject", Alice)
	f.Ok(f.Alice, cn, "PUT accounts/pendingmap/"+Esc(Bob))
	f.Ok(f.Alice, cn, "POST watches", "id", "private")
	f.User(f.Bob).Prints("owner", "given", "CN=fence", "--force")
	if format < 3 {
		return nil
	}
	f.User(f.Alice).Publish(OwlFiles())
	for _, token := range []string{f.Alice, f.Bob} {
		_, link, _ := strings.Cut(f.User(token).Prints("dataset", "link", Owls), "#token=")
		f.Ok(link, cn, "GET meta/"+Esc(Owls))
		links = append(links, link)
	}
	return links
}

func (f *Fed) NothingIsLeftBehind(links []string) {
	f.T.Helper()
	Is(f.T, "a mapped identity's read", f.Reads(f.Bob, f.MNs[0], "private"), dataone.NotAuthorized)
	for _, link := range links {
		f.Want("InvalidToken", link, f.CNs[0], "GET meta/"+Esc(Owls))
	}
}
