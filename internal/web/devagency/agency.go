// Package devagency stands in for DataCite's REST API, in `cairn dev` and in tests. It keeps its DOIs in memory.
package devagency

import (
	"encoding/json"
	"io"
	"maps"
	"net/http"
	"regexp"
	"slices"
	"strings"
	"sync"

	"github.com/cairn-federation/cairn/internal/protocol/datacite"
)

// Agency is a handler for one account. Set its fields before it serves.
type Agency struct {
	User, Password string
	// Prefix, if set, is the only one that the account may use.
	Prefix string

	mu   sync.Mutex
	dois map[string]Record
}

// Record is the attributes of a DOI, with its state among them.
type Record map[string]json.RawMessage

// Text returns an attribute that is a string.
func (r Record) Text(name string) (text string) {
	_ = json.Unmarshal(r[name], &text) // anything else reads as empty
	return text
}

func (r Record) setText(name, text string) { r[name], _ = json.Marshal(text) } // a string always encodes

// DOIs returns the records by their DOIs in lower case.
func (a *Agency) DOIs() map[string]Record {
	a.mu.Lock()
	defer a.mu.Unlock()
	return maps.Clone(a.dois)
}

var wellFormed = regexp.MustCompile(`^10\.\d{4,5}/[-._;()/:*~$=a-z0-9]+$`)

func (a *Agency) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	name, isOne := strings.CutPrefix(strings.ToLower(r.URL.Path), "/dois/")
	user, password, _ := r.BasicAuth()
	switch {
	case r.Method == http.MethodGet && !isOne:
		a.list(w)
	case r.Method == http.MethodGet:
		a.get(w, name)
	case user != a.User || password != a.Password:
		refuse(w, http.StatusUnauthorized, datacite.Problem{Status: "401", Title: "Bad credentials."})
	case a.Prefix != "" && !strings.HasPrefix(name, a.Prefix+"/"):
		refuse(w, http.StatusForbidden, datacite.Problem{Status: "403", Title: "The prefix is another account's."})
	case r.Method == http.MethodPut && isOne:
		a.put(w, r, name)
	case r.Method == http.MethodDelete && isOne:
		a.delete(w, name)
	default:
		refuse(w, http.StatusMethodNotAllowed, datacite.Problem{Status: "405", Title: "Only GET, PUT and DELETE are served."})
	}
}

func answer[Body any](w http.ResponseWriter, status int, body Body) {
	w.Header().Set("Content-Type", datacite.MediaType)
	w.WriteHeader(status)
	_ = json.NewEncoder(w).Encode(body) // the client has gone
}

func refuse(w http.ResponseWriter, status int, problems ...datacite.Problem) {
	answer(w, status, datacite.Problems{Errors: problems})
}

func documentOf(name string, record Record) (document datacite.Document[Record]) {
	document.Data.Type, document.Data.ID, document.Data.Attributes = "dois", name, record
	return document
}

var errUnknown = datacite.Problem{Status: "404", Title: "There is no such DOI."}

func (a *Agency) list(w http.ResponseWriter) {
	type entry struct {
		ID         string `json:"id"`
		Attributes Record `json:"attributes"`
	}
	dois, entries := a.DOIs(), []entry{}
	for _, name := range slices.Sorted(maps.Keys(dois)) {
		entries = append(entries, entry{name, dois[name]})
	}
	answer(w, http.StatusOK, map[string][]entry{"data": entries})
}

func (a *Agency) get(w http.ResponseWriter, name string) {
	if record, known := a.DOIs()[name]; known {
		answer(w, http.StatusOK, documentOf(name, record))
	} else {
		refuse(w, http.StatusNotFound, errUnknown)
	}
}

func (a *Agency) delete(w http.ResponseWriter, name string) {
	a.mu.Lock()
	defer a.mu.Unlock()
	switch record, known := a.dois[name]; {
	case !known:
		refuse(w, http.StatusNotFound, errUnknown)
	case record.Text("state") != datacite.Draft:
		refuse(w, http.StatusMethodNotAllowed, datacite.Problem{Status: "405", Title: "Only a draft can be deleted."})
	default:
		delete(a.dois, name)
		w.WriteHeader(http.StatusNoContent)
	}
}

// transitions has the state to which an event leads from another. Any other event is ignored.
var transitions = map[[2]string]string{
	{"register", datacite.Draft}:     datacite.Registered,
	{"publish", datacite.Draft}:      datacite.Findable,
	{"publish", datacite.Registered}: datacite.Findable,
	{"hide", datacite.Findable}:      datacite.Registered,
}

func (a *Agency) put(w http.ResponseWriter, r *http.Request, name string) {
	var request datacite.Document[Record]
	err := json.NewDecoder(io.LimitReader(r.Body, 10<<20)).Decode(&request)
	if err != nil || request.Data.Type != "dois" || r.Header.Get("Content-Type") != datacite.MediaType {
		refuse(w, http.StatusBadRequest, datacite.Problem{Status: "400", Title: "The body is no JSON:API document of the type dois."})
		return
	}
	a.mu.Lock()
	defer a.mu.Unlock()
	record, status := maps.Clone(a.dois[name]), http.StatusOK
	if record == nil {
		record, status = Record{}, http.StatusCreated
		record.setText("state", datacite.Draft)
	}
	state := record.Text("state")
	if next, isPossible := transitions[[2]string{request.Data.Attributes.Text("event"), state}]; isPossible {
		state = next
	}
	maps.Copy(record, request.Data.Attributes)
	delete(record, "event")
	record.setText("state", state)
	record.setText("doi", name)
	if problems := check(name, record); len(problems) > 0 {
		refuse(w, http.StatusUnprocessableEntity, problems...)
		return
	}
	if a.dois == nil {
		a.dois = map[string]Record{}
	}
	a.dois[name] = record
	answer(w, status, documentOf(name, record))
}

// check asks of all but a draft for the properties that DataCite's schema demands.
func check(name string, record Record) (problems []datacite.Problem) {
	if !wellFormed.MatchString(name) {
		problems = append(problems, datacite.Problem{Source: "doi", Title: "is invalid"})
	}
	if record.Text("state") == datacite.Draft {
		return problems
	}
	for _, needed := range []string{"url", "creators", "titles", "publisher", "publicationYear", "types"} {
		if slices.Contains([]string{"", `""`, "null", "[]", "{}", "0"}, string(record[needed])) {
			problems = append(problems, datacite.Problem{Source: needed, Title: "cannot be blank"})
		}
	}
	return problems
}
