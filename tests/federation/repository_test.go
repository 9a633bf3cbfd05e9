package federation

import (
	"crypto/md5"
	"crypto/sha256"
	"crypto/tls"
	"encoding/xml"
	"fmt"
	"html"
	"io"
	"maps"
	"net/http"
	"net/http/httptest"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"sync"
	"time"

	. "github.com/cairn-federation/cairn/tests/harness"
)

// repository is a member node with the habits of GMN 3.5.2, as observed, or of Metacat 3.3.0,
// as read. It shares no code with ours. This file is what it serves; what it asks is beside it.
type repository struct {
	id     string
	gmn    bool
	cn     string
	server *httptest.Server
	// client shows the node's certificate, and anonymous none.
	client, anonymous *http.Client
	background        sync.WaitGroup

	mu       sync.Mutex
	holdings map[string]*holding
	// queued has the source of each replica that GMN is to fetch, and stale what it is to refresh.
	queued map[string]string
	stale  map[string]bool
	lineage
	reads []string // entries of its log
	calls []string // the writes that it took, as "method pid"
	// midTransfer, if set, runs when Metacat has a replica's bytes and has yet to store them.
	midTransfer func()
	// beforeDelete, if set, runs when it has been asked to delete and has yet to.
	beforeDelete func()
	// These make it distrust the CNs, fail at every object, and refuse to delete.
	distrusts, broken, keeps bool
}

// record is the part of system metadata that a repository keeps.
type record struct {
	XMLName  xml.Name
	Serial   int    `xml:"serialVersion"`
	PID      string `xml:"identifier"`
	Format   string `xml:"formatId"`
	Size     int    `xml:"size"`
	Checksum struct {
		Algorithm string `xml:"algorithm,attr"`
		Value     string `xml:",chardata"`
	} `xml:"checksum"`
	Owner     string   `xml:"rightsHolder"`
	Readers   []string `xml:"accessPolicy>allow>subject"`
	Modified  string   `xml:"dateSysMetadataModified"`
	Origin    string   `xml:"originMemberNode"`
	Authority string   `xml:"authoritativeMemberNode"`
	Replicas  []string `xml:"replica>replicaMemberNode"`
	Older     string   `xml:"obsoletes"`
	Newer     string   `xml:"obsoletedBy"`
	Series    string   `xml:"seriesId"`
}

type holding struct {
	record
	content []byte // nil if the file is lost
}

const (
	asGMN     = true
	asMetacat = false
)

// startRepository starts one and registers it, to be harvested on a schedule of seconds.
func startRepository(f *Fed, gmn bool, ca *Authority, seconds string) *repository {
	r := &repository{id: map[bool]string{asGMN: "urn:node:gmn", asMetacat: "urn:node:metacat"}[gmn], gmn: gmn, cn: f.CNs[0].URL(),
		holdings: map[string]*holding{}, queued: map[string]string{}, stale: map[string]bool{}}
	r.lineage = lineage{references: map[string]bool{}, chains: map[string]*chain{}}
	pair := ca.Issue(r.id, r.id, "127.0.0.1")
	r.client, r.anonymous, r.server = ca.Client(pair), ca.Client(), httptest.NewUnstartedServer(r)
	r.server.Config.ErrorLog = QuietLog
	r.server.TLS = &tls.Config{Certificates: []tls.Certificate{pair}, ClientCAs: ca.Pool, ClientAuth: tls.VerifyClientCertIfGiven}
	r.server.StartTLS()
	f.T.Cleanup(func() { r.server.Close(); r.background.Wait() })
	f.Ok(f.Admin, f.CNs[0], "POST node", "node", fmt.Sprintf(`<n:node xmlns:n="http://ns.dataone.org/service/types/v2.0" replicate="true" synchronize="true" type="mn" state="up">
	<identifier>%s</identifier><name>Repository</name><description>A repository</description><baseURL>%s/mn</baseURL>
	<services><service name="MNRead" version="v1"/><service name="MNRead" version="v2"/></services>
	<synchronization><schedule hour="*" mday="*" min="*" mon="*" sec="%s" wday="?" year="*"/></synchronization>
	<subject>%s</subject><contactSubject>CN=operator</contactSubject></n:node>`, r.id, r.server.URL, seconds, Certified(r.id)))
	return r
}

func (r *repository) change(edit func()) {
	r.mu.Lock()
	defer r.mu.Unlock()
	edit()
}

func (r *repository) held(pid string) (h holding, found bool) {
	r.change(func() {
		if found = r.holdings[pid] != nil; found {
			h = *r.holdings[pid]
		}
	})
	return h, found
}

func stamp() string { return time.Now().UTC().Format("2006-01-02T15:04:05.000Z") }

// deposit adds an original of Alice's, or gives it other readers.
func (r *repository) deposit(pid string, readers ...string) {
	h := &holding{record{Serial: 7, PID: pid, Format: "text/csv", Owner: Alice, Readers: readers, Modified: stamp(), Origin: r.id, Authority: r.id}, ContentOf(pid)}
	h.Size, h.Checksum.Algorithm = len(h.content), "MD5"
	h.Checksum.Value = strings.TrimLeft(fmt.Sprintf("%x", md5.Sum(h.content)), "0")
	r.change(func() { r.holdings[pid] = h })
}

// answer is a status and a body.
type answer struct {
	status int
	body   string
}

func refusing(status int, name, why string) answer {
	return answer{status, fmt.Sprintf(`<error name="%s" errorCode="%d" detailCode="0"><description>%s</description></error>`, name, status, html.EscapeString(why))}
}

var (
	agreed     = answer{http.StatusOK, "OK"}
	unknownPID = refusing(http.StatusNotFound, "NotFound", "Unknown identifier.")
	denied     = refusing(http.StatusUnauthorized, "NotAuthorized", "Operation is denied.")
	crashed    = answer{http.StatusInternalServerError, "<html>Internal Server Error</html>"}
)

func (r *repository) ServeHTTP(w http.ResponseWriter, request *http.Request) {
	a := r.serve(request)
	if r.gmn && a.status == http.StatusOK && request.Method == http.MethodHead {
		w.Header().Set("DataONE-GMN", "3.5.2")
	}
	w.WriteHeader(a.status)
	_, _ = io.WriteString(w, a.body)
}

func (r *repository) serve(request *http.Request) answer {
	if !r.gmn && request.TLS.Version == tls.VersionTLS13 { // Apache, when a Location asks for the certificate
		return answer{http.StatusForbidden, "<html>Forbidden</html>"}
	}
	caller := "public"
	if certificates := request.TLS.PeerCertificates; len(certificates) > 0 {
		caller = Certified(certificates[0].Subject.CommonName)
	}
	method, pid, _ := strings.Cut(request.URL.Path[len("/mn/v2/"):], "/")
	if method == "monitor" {
		return agreed
	}
	isCN := r.isCN(caller)
	switch {
	case method == "object" && pid == "":
		return r.list(request.URL.Query())
	case method == "log":
		return r.log(request.URL.Query())
	case request.Method == http.MethodGet, request.Method == http.MethodHead:
		return r.read(method, pid, request.URL.Query().Get("checksumAlgorithm"), caller, isCN)
	case !isCN:
		return denied
	case method == "replicate":
		return r.takeOrder(FilePart(request, "sysmeta"), request.FormValue("sourceNode"))
	case method == "dirtySystemMetadata":
		serial, _ := strconv.Atoi(request.FormValue("serialVersion"))
		return r.takeNotice(request.FormValue("pid"), serial)
	case request.Method == http.MethodDelete:
		return r.remove(pid)
	}
	return agreed
}

func (r *repository) read(method, pid, algorithm, caller string, isCN bool) answer {
	h, found := r.held(pid)
	var broken bool
	r.change(func() { broken = r.broken })
	open := isCN || caller == h.Owner || slices.Contains(h.Readers, "public") || slices.Contains(h.Readers, caller)
	if found && method == "replica" {
		if a := r.mayReplicate(h, caller, open); a != agreed {
			return a
		}
		open = true
	}
	switch {
	case !found:
		return unknownPID
	case !open:
		return denied
	case method == "meta":
		return answer{http.StatusOK, h.document()}
	case method == "checksum" && r.gmn && algorithm != "MD5":
		return refusing(http.StatusBadRequest, "InvalidRequest", "Invalid checksum algorithm.")
	case h.content == nil || broken:
		return crashed
	case method == "checksum":
		sum := map[string]string{"MD5": fmt.Sprintf("%x", md5.Sum(h.content)), "SHA-256": fmt.Sprintf("%x", sha256.Sum256(h.content))}[algorithm]
		return answer{http.StatusOK, fmt.Sprintf(`<checksum algorithm="%s">%s</checksum>`, algorithm, strings.TrimLeft(sum, "0"))}
	case method == "object":
		r.logEvent("read", pid, caller, time.Now())
	}
	return answer{http.StatusOK, string(h.content)}
}

func (h record) document() string {
	var policy strings.Builder
	for _, reader := range h.Readers {
		fmt.Fprintf(&policy, "<allow><subject>%s</subject><permission>read</permission></allow>", reader)
	}
	var links string
	for name, id := range map[string]string{"obsoletes": h.Older, "obsoletedBy": h.Newer, "seriesId": h.Series} {
		if id != "" {
			links += fmt.Sprintf("<%s>%s</%[1]s>", name, id)
		}
	}
	return fmt.Sprintf(`<systemMetadata><serialVersion>%d</serialVersion><identifier>%s</identifier><formatId>%s</formatId><size>%d</size>
	<checksum algorithm="%s">%s</checksum><rightsHolder>%s</rightsHolder><accessPolicy>%s</accessPolicy><dateSysMetadataModified>%s</dateSysMetadataModified>
	<originMemberNode>%s</originMemberNode><authoritativeMemberNode>%s</authoritativeMemberNode>%s</systemMetadata>`,
		h.Serial, h.PID, h.Format, h.Size, h.Checksum.Algorithm, h.Checksum.Value, h.Owner, &policy, h.Modified, h.Origin, h.Authority, links)
}

func (r *repository) remove(pid string) (a answer) {
	var pause func()
	r.change(func() { pause = r.beforeDelete })
	if pause != nil {
		pause()
	}
	r.change(func() {
		switch {
		case r.holdings[pid] == nil:
			a = unknownPID
		case r.keeps, r.gmn && !r.cut(pid):
			a = crashed
		default:
			delete(r.holdings, pid)
			a, r.calls = agreed, append(r.calls, "delete "+pid)
		}
	})
	return a
}

func (r *repository) logEvent(event, pid, subject string, at time.Time) {
	r.change(func() {
		r.reads = append(r.reads, fmt.Sprintf(`<logEntry><dateLogged>%s</dateLogged><entryId>%d</entryId><identifier>%s</identifier><ipAddress>192.0.2.7</ipAddress>
		<userAgent>R</userAgent><subject>%s</subject><event>%s</event></logEntry>`, at.UTC().Format("2006-01-02T15:04:05.000Z"), len(r.reads), pid, subject, event))
	})
}

func (r *repository) log(query url.Values) answer {
	var entries []string
	r.change(func() { entries = slices.Sorted(slices.Values(r.reads)) })
	return slice("log", query, slices.DeleteFunc(entries, func(entry string) bool {
		at := strings.TrimPrefix(entry, "<logEntry><dateLogged>")
		return at < query.Get("fromDate") || query.Has("toDate") && at >= query.Get("toDate")
	}))
}

func (r *repository) list(query url.Values) answer {
	var entries []string
	r.change(func() {
		for _, pid := range slices.Sorted(maps.Keys(r.holdings)) {
			if h := r.holdings[pid]; h.Modified >= query.Get("fromDate") {
				entries = append(entries, fmt.Sprintf("<objectInfo><identifier>%s</identifier><dateSysMetadataModified>%s</dateSysMetadataModified><size>%d</size></objectInfo>", pid, h.Modified, h.Size))
			}
		}
	})
	return slice("objectList", query, entries)
}

func slice(root string, query url.Values, entries []string) answer {
	start, _ := strconv.Atoi(query.Get("start"))
	count, _ := strconv.Atoi(query.Get("count"))
	if start > 0 && start >= len(entries) {
		return refusing(http.StatusBadRequest, "InvalidRequest", "Requested a non-existing slice.")
	}
	page := entries[start:min(start+count, len(entries))]
	return answer{http.StatusOK, fmt.Sprintf(`<%s start="%d" count="%d" total="%d">%s</%[1]s>`, root, start, len(page), len(entries), strings.Join(page, ""))}
}
