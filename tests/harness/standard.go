package harness

import (
	"crypto/md5"
	"crypto/tls"
	"encoding/xml"
	"fmt"
	"html"
	"io"
	"mime/multipart"
	"net/http"
	"net/http/httptest"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"sync"
	"time"

	"github.com/cairn-federation/cairn/dataone"
)

func StandardNode(id, url string) *dataone.Node {
	return &dataone.Node{Type: dataone.MemberNode, State: dataone.StateUp, Identifier: id, Name: id, Description: id, BaseURL: url,
		Subjects: []string{"CN=" + id}, ContactSubjects: []string{Alice}}
}

// IdleTarget registers a standard node that accepts every replica and fetches none.
func (f *Fed) IdleTarget(id string) {
	server := httptest.NewServer(http.HandlerFunc(func(http.ResponseWriter, *http.Request) {}))
	f.T.Cleanup(server.Close)
	doc := StandardNode(id, server.URL)
	doc.Replicate = true
	f.Ok(f.Admin, f.CNs[0], "POST node", "node", XMLOf(doc))
}

// standardMN is a member node written from the specification, which shares no
// code with ours. It is as awkward as the specification lets it be.
type standardMN struct {
	ID, version string
	server      *httptest.Server
	Client      *http.Client // with its certificate
	cn          string
	sources     map[string]string // node identifier to base URL

	Mu       sync.Mutex
	objects  map[string]*StandardObject
	order    []*StandardObject // by modification
	lists    int
	Failures map[string]string // from synchronizationFailed
	// Restless modifies an early object before each page, which shifts the list.
	Restless int
	// clockOff is how far its clock is from the truth.
	clockOff time.Duration
	work     sync.WaitGroup
}

type StandardObject struct {
	pid, Format, Reader, Document string
	Content                       []byte
	Modified                      time.Time
}

func (f *Fed) StandardMN(id, version string, ca *Authority) *standardMN {
	s := &standardMN{ID: id, version: version, cn: f.CNs[0].URL(), objects: map[string]*StandardObject{}, Failures: map[string]string{},
		sources: map[string]string{}, Client: f.HTTP, clockOff: -72 * time.Hour}
	s.server = httptest.NewUnstartedServer(s)
	if s.server.Config.ErrorLog = QuietLog; ca == nil {
		s.server.Start()
	} else {
		pair := ca.Issue(id, id, "127.0.0.1")
		s.Client, s.server.TLS = ca.Client(pair), &tls.Config{Certificates: []tls.Certificate{pair}, ClientCAs: ca.Pool, ClientAuth: tls.RequireAndVerifyClientCert}
		s.server.StartTLS()
	}
	for _, mn := range f.MNs {
		s.sources[mn.ID] = mn.URL()
	}
	f.T.Cleanup(func() { s.server.Close(); s.work.Wait() })
	return s
}

func (s *standardMN) Document(replicate bool, seconds string) string {
	return fmt.Sprintf(`<n:node xmlns:n="http://ns.dataone.org/service/types/v1" replicate="%t" synchronize="true" type="mn" state="up">
	<identifier>%s</identifier><name>Standard</name><description>From the specification</description><baseURL>%s/mn</baseURL>
	<services><service name="MNRead" version="%s"/></services>
	<synchronization><schedule hour="*" mday="*" min="*" mon="*" sec="%s" wday="?" year="*"/></synchronization>
	<subject>CN=%[2]s,DC=dataone,DC=org</subject><contactSubject>CN=operator</contactSubject></n:node>`, replicate, s.ID, s.server.URL, s.version, seconds)
}

// Put adds or modifies an object. Its clock has whole seconds, so many share a date.
func (s *standardMN) Put(pid string, edit func(*StandardObject)) {
	s.Mu.Lock()
	defer s.Mu.Unlock()
	s.putLocked(pid, edit)
}

func (s *standardMN) putLocked(pid string, edit func(*StandardObject)) {
	o := s.objects[pid]
	now := time.Now().Add(s.clockOff).UTC().Truncate(time.Second)
	if o == nil {
		o = &StandardObject{pid: pid, Format: "text/plain", Reader: "public", Content: ContentOf(pid)}
	} else if s.order = slices.DeleteFunc(s.order, func(other *StandardObject) bool { return other == o }); !now.After(o.Modified) {
		now = o.Modified.Add(time.Second)
	}
	if o.Modified = now; edit != nil {
		edit(o)
	}
	s.objects[pid], s.order = o, append(s.order, o)
}

func (s *standardMN) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	s.Mu.Lock()
	defer s.Mu.Unlock()
	w.Header().Set("Date", time.Now().Add(s.clockOff).UTC().Format(http.TimeFormat))
	method, pid, _ := strings.Cut(strings.TrimPrefix(r.URL.Path, "/mn/"+s.version+"/"), "/")
	o, answer := s.objects[pid], ""
	switch {
	case method == "monitor", method == "dirtySystemMetadata":
	case method == "object" && pid == "":
		answer = s.list(r.URL.Query())
	case method == "error":
		var failure struct {
			PID    string `xml:"identifier,attr"`
			Reason string `xml:"description"`
		}
		_ = xml.Unmarshal([]byte(FilePart(r, "message")), &failure)
		s.Failures[failure.PID] = failure.Reason
	case method == "replicate":
		document, source := FilePart(r, "sysmeta"), r.FormValue("sourceNode")
		s.work.Go(func() { s.replicate(document, source) })
	case o == nil:
		w.WriteHeader(http.StatusNotFound)
		answer = `<error name="NotFound" errorCode="404" detailCode="1060"><description>No.</description><traceInformation><x/></traceInformation></error>`
	case method == "meta":
		answer = s.systemMetadata(o)
	case method == "checksum":
		answer = fmt.Sprintf(`<c:checksum xmlns:c="http://ns.dataone.org/service/types/v1" algorithm="MD5">%X</c:checksum>`, md5.Sum(o.Content))
	case method == "replica" && !s.authorized(r, pid):
		w.WriteHeader(http.StatusUnauthorized)
		answer = `<error name="NotAuthorized" errorCode="401" detailCode="2182"/>`
	default: // get and getReplica, without ranges
		answer = string(o.Content)
	}
	_, _ = io.WriteString(w, answer)
}

func FilePart(r *http.Request, name string) string {
	file, _, err := r.FormFile(name)
	if err != nil {
		return ""
	}
	data, _ := io.ReadAll(file)
	return string(data)
}

func (s *standardMN) list(query url.Values) string {
	if s.lists++; s.Restless > 0 {
		s.Restless--
		for range 1 + s.lists%30 {
			s.putLocked(s.order[5].pid, nil)
		}
	}
	from, _ := time.Parse(time.RFC3339, query.Get("fromDate"))
	start, _ := strconv.Atoi(query.Get("start"))
	count, _ := strconv.Atoi(query.Get("count"))
	matching := slices.DeleteFunc(slices.Clone(s.order), func(o *StandardObject) bool { return o.Modified.Before(from) })
	page := matching[min(start, len(matching)):]
	page = page[:min(len(page), count, 50+s.lists*131%400)] // short, and never the same
	var text strings.Builder
	for _, o := range page {
		fmt.Fprintf(&text, `<objectInfo><identifier>%s</identifier><formatId>%s</formatId><checksum algorithm="MD5">0</checksum><dateSysMetadataModified>%s</dateSysMetadataModified><size>?</size></objectInfo>`,
			html.EscapeString(o.pid), o.Format, o.Modified.Format("2006-01-02T15:04:05"))
	}
	return fmt.Sprintf(`<l:objectList xmlns:l="http://ns.dataone.org/service/types/v1" count="%d" start="%d" total="%d">%s</l:objectList>`, count, start, len(matching), &text)
}

func (s *standardMN) systemMetadata(o *StandardObject) string {
	if o.Document != "" {
		return o.Document
	}
	return fmt.Sprintf(`<m:systemMetadata xmlns:m="http://ns.dataone.org/service/types/v1"><serialVersion>0</serialVersion><identifier>%s</identifier>
	<formatId>%s</formatId><size>%d</size><checksum algorithm="MD5">%x</checksum><submitter>CN=author</submitter><rightsHolder>CN=author</rightsHolder>
	<accessPolicy><allow><subject>%s</subject><permission>read</permission></allow></accessPolicy><dateUploaded>2019-05-01T09:00:00-07:00</dateUploaded>
	<dateSysMetadataModified>%s</dateSysMetadataModified><originMemberNode>%s</originMemberNode><authoritativeMemberNode>%[7]s</authoritativeMemberNode></m:systemMetadata>`,
		html.EscapeString(o.pid), o.Format, len(o.Content), md5.Sum(o.Content), o.Reader, o.Modified.Format(time.RFC3339), s.ID)
}

func (s *standardMN) fetch(method, target, contentType, body string) (string, bool) {
	request, _ := http.NewRequestWithContext(Ctx, method, target, strings.NewReader(body))
	request.Header.Set("Content-Type", contentType)
	response, err := s.Client.Do(request)
	if err != nil {
		return "", false
	}
	defer func() { _ = response.Body.Close() }()
	data, err := io.ReadAll(response.Body)
	return string(data), err == nil && response.StatusCode == http.StatusOK
}

// authorized asks the CN about the holder of the client certificate.
func (s *standardMN) authorized(r *http.Request, pid string) bool {
	subject := "CN=" + r.TLS.PeerCertificates[0].Subject.CommonName + ",DC=dataone,DC=org"
	_, ok := s.fetch(http.MethodGet, s.cn+"/v2/replicaAuthorizations/"+url.PathEscape(pid)+"?targetNodeSubject="+url.QueryEscape(subject), "", "")
	return ok
}

// replicate reports completed without ever reporting requested.
func (s *standardMN) replicate(document, source string) {
	var m struct {
		PID string `xml:"identifier"`
	}
	_ = xml.Unmarshal([]byte(document), &m)
	content, ok := s.fetch(http.MethodGet, s.sources[source]+"/v2/replica/"+url.PathEscape(m.PID), "", "")
	status := "failed"
	if ok {
		status = "completed"
		s.Put(m.PID, func(o *StandardObject) { o.Content, o.Document = []byte(content), document })
	}
	var body strings.Builder
	parts := multipart.NewWriter(&body)
	_, _, _ = parts.WriteField("nodeRef", s.ID), parts.WriteField("status", status), parts.Close()
	s.fetch(http.MethodPut, s.cn+"/v2/replicaNotifications/"+url.PathEscape(m.PID), parts.FormDataContentType(), body.String())
}
