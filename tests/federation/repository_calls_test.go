package federation

import (
	"cmp"
	"encoding/xml"
	"io"
	"maps"
	"net/http"
	"net/url"
	"slices"
	"strings"

	. "github.com/cairn-federation/cairn/tests/harness"
)

// This is what a repository asks of the federation.

const namespaceV1 = "http://ns.dataone.org/service/types/v1"

func (r *repository) ask(c *http.Client, method, target string) answer {
	request, _ := http.NewRequestWithContext(Ctx, method, target, nil)
	if r.gmn {
		request.Header.Set("User-Agent", "DataONE-Python/3.5.2")
	}
	response, err := c.Do(request)
	if err != nil {
		return answer{0, err.Error()}
	}
	defer func() { _ = response.Body.Close() }()
	data, _ := io.ReadAll(response.Body)
	return answer{response.StatusCode, string(data)}
}

// version is the one in which it makes most calls.
func (r *repository) version() string {
	return map[bool]string{asGMN: "/v1/", asMetacat: "/v2/"}[r.gmn]
}

type listedNode struct {
	Type     string   `xml:"type,attr"`
	ID       string   `xml:"identifier"`
	URL      string   `xml:"baseURL"`
	Subjects []string `xml:"subject"`
}

func (r *repository) findNode(match func(listedNode) bool) listedNode {
	var list struct {
		XMLName xml.Name
		Nodes   []listedNode `xml:"node"`
	}
	_ = xml.Unmarshal([]byte(r.ask(r.anonymous, http.MethodGet, r.cn+"/v1/node").body), &list)
	if i := slices.IndexFunc(list.Nodes, match); i >= 0 && list.XMLName.Space == namespaceV1 {
		return list.Nodes[i]
	}
	return listedNode{}
}

func (r *repository) isCN(caller string) (is bool) {
	is = r.findNode(func(n listedNode) bool { return n.Type == "cn" && slices.Contains(n.Subjects, caller) }).ID != ""
	r.change(func() { is = is && !r.distrusts })
	return is
}

// mayReplicate has GMN take a 401 for a yes, and Metacat look in its own list too.
func (r *repository) mayReplicate(h holding, caller string, open bool) answer {
	a := r.ask(r.anonymous, http.MethodGet, r.cn+r.version()+"replicaAuthorizations/"+url.PathEscape(h.PID)+"?targetNodeSubject="+url.QueryEscape(caller))
	if a.status != http.StatusOK && (!r.gmn || a.status != http.StatusUnauthorized) {
		return refusing(http.StatusUnauthorized, "NotAuthorized", "The CN says: "+a.body)
	}
	target := r.findNode(func(n listedNode) bool { return slices.Contains(n.Subjects, caller) })
	if !r.gmn && !open && !slices.Contains(h.Replicas, target.ID) {
		return denied
	}
	return agreed
}

func (r *repository) recordAtCN(version, pid string) (m record, ok bool) {
	a := r.ask(r.client, http.MethodGet, r.cn+version+"meta/"+url.PathEscape(pid))
	ok = a.status == http.StatusOK && xml.Unmarshal([]byte(a.body), &m) == nil
	return m, ok && (version == "/v1/") == (m.XMLName.Space == namespaceV1)
}

func (r *repository) fetchReplica(source, pid string) answer {
	from := r.findNode(func(n listedNode) bool { return n.ID == source })
	return r.ask(r.client, http.MethodGet, from.URL+r.version()+"replica/"+url.PathEscape(pid))
}

func (r *repository) report(pid, status string) bool {
	form := url.Values{"nodeRef": {r.id}, "status": {status}}
	return r.ask(r.client, http.MethodPut, r.cn+r.version()+"replicaNotifications/"+url.PathEscape(pid)+"?"+form.Encode()).status == http.StatusOK
}

func (r *repository) takeOrder(document, source string) (a answer) {
	var m record
	_ = xml.NewDecoder(strings.NewReader(document)).Decode(&m)
	r.change(func() {
		a, r.calls = agreed, append(r.calls, "replicate "+m.PID)
		switch has := r.holdings[m.PID] != nil; {
		case !r.gmn:
			r.background.Go(func() { r.replicateAtOnce(m, source, has) })
		case has || r.queued[m.PID] != "" || r.isNamed(m.PID):
			a = refusing(http.StatusConflict, "IdentifierNotUnique", "Identifier is already in use.")
		default:
			r.queued[m.PID] = source
		}
	})
	return a
}

// replicateAtOnce is Metacat's way: it stores the metadata that came with the order.
func (r *repository) replicateAtOnce(m record, source string, has bool) {
	if has {
		r.report(m.PID, "completed")
		return
	}
	a := r.fetchReplica(source, m.PID)
	if a.status != http.StatusOK {
		r.report(m.PID, "failed")
		return
	}
	var pause func()
	r.change(func() { pause = r.midTransfer })
	if pause != nil {
		pause()
	}
	r.change(func() { r.holdings[m.PID] = cmp.Or(r.holdings[m.PID], &holding{m, []byte(a.body)}) })
	r.report(m.PID, "completed")
}

func (r *repository) takeNotice(pid string, serial int) answer {
	h, found := r.held(pid)
	switch {
	case !found && r.gmn:
		return unknownPID
	case !found:
		return refusing(http.StatusBadRequest, "InvalidRequest", "We can't find the system metadata.")
	case r.gmn:
		r.change(func() { r.stale[pid] = true })
	case serial >= h.Serial && !r.refresh(pid):
		return denied
	}
	return agreed
}

// refresh has Metacat take only the replica list for an original. GMN takes all.
func (r *repository) refresh(pid string) bool {
	m, ok := r.recordAtCN("/v2/", pid)
	r.change(func() {
		switch h := r.holdings[pid]; {
		case h == nil || !ok:
		case !r.gmn && h.Authority == r.id:
			h.Replicas = m.Replicas
		case r.gmn:
			r.store(m, h.content)
		default:
			h.record = m
		}
	})
	return ok
}

// work is one run of GMN's two queues. A replica shows only after its report has been accepted.
func (r *repository) work() {
	var queued map[string]string
	var stale map[string]bool
	r.change(func() { queued, stale, r.stale = maps.Clone(r.queued), r.stale, map[string]bool{} })
	for _, pid := range slices.Sorted(maps.Keys(queued)) {
		m, known := r.recordAtCN("/v1/", pid)
		a := r.fetchReplica(queued[pid], pid)
		if known && a.status == http.StatusOK && r.mayRefer(m) && r.report(pid, "completed") {
			r.change(func() {
				r.references[m.Older], r.references[m.Newer] = true, true
				r.store(m, []byte(a.body))
				delete(r.queued, pid)
			})
		}
	}
	for pid := range stale {
		r.refresh(pid)
	}
}
