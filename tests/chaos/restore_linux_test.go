package chaos

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/dataone/client"
	"github.com/cairn-federation/cairn/internal/concurrent/notify"
	"github.com/cairn-federation/cairn/internal/protocol/api"
	"github.com/cairn-federation/cairn/testcluster"
)

const (
	lab    = "CN=lab,DC=groups"
	people = 4
)

func TestRestoresOpenNothing(t *testing.T) {
	t.Parallel()
	eachSeed(t, "TestRestoreSeed")
}

// history is what was acknowledged before the CNs are lost.
type history struct {
	t      *testing.T
	f      *testcluster.Federation
	random *rand.Rand
	tokens []string // of the lab's members, as they were at the start
	// The objects by who may read them. The lab's one is shared with the group alone.
	open, closed, deleted []string
	revoked, expelled     []int
	backups               []string
}

func TestRestoreSeed(t *testing.T) {
	seed := setting("CHAOS_SEED", 0)
	if seed == 0 || os.Getpid() != 1 {
		t.Skip("TestRestoresOpenNothing runs this one, in namespaces")
	}
	must(t, execute("ip", "link", "set", "lo", "up"))
	h := &history{t: t, random: rand.New(rand.NewPCG(uint64(seed), 0))}
	h.f = testcluster.Start(t, testcluster.Options{CNs: 1 + 2*(seed%2), MNs: 3, Processes: true})
	for i := range people {
		h.tokens = append(h.tokens, h.f.Token(member(i)))
	}
	h.saveLab(http.MethodPost)
	h.store("the-labs", testcluster.Allow(dataone.Read, lab))
	for range 1 + h.random.IntN(2) {
		h.live()
		h.restore()
	}
	h.endInOutage()
}

func member(i int) string { return fmt.Sprint("CN=member", i) }

// timeOfDay is as in the nodes' logs.
func timeOfDay() string { return time.Now().UTC().Format("15:04:05.000") }

func (h *history) upMNs() []*testcluster.Node {
	return slices.DeleteFunc(slices.Clone(h.f.MNs), (*testcluster.Node).Exited)
}

func (h *history) cairn(args ...string) {
	h.t.Helper()
	cmd := exec.Command(testcluster.Binary(h.t), args...)
	cmd.Env = []string{"HOME=" + h.f.Dir, "CAIRN_CN=" + h.f.CNs[0].URL(), "CAIRN_TOKEN=" + h.f.Admin}
	if output, err := cmd.CombinedOutput(); err != nil {
		h.t.Fatalf("cairn %q: %v\n%s", args, err, output)
	}
}

// live makes changes, with backups among them and at most one MN away at a time.
func (h *history) live() {
	steps := map[string]func(){"create": h.create, "close": h.close, "delete": h.delete, "revoke": h.revoke, "expel": h.expel, "backup": h.backUp, "mn": h.toggleMN}
	drawn := strings.Fields("create create create create close close close delete revoke expel backup mn mn")
	names := []string{"create", "create", "create", "backup"}
	for range 20 {
		names = append(names, pick(h.random, drawn))
	}
	for _, name := range names {
		fmt.Println(timeOfDay(), "step", name)
		steps[name]()
	}
}

func (h *history) store(pid string, policy *dataone.AccessPolicy) {
	m := testcluster.Metadata(pid, owner, []byte(pid))
	m.AccessPolicy = policy
	copies := int32(h.random.IntN(3))
	m.ReplicationPolicy = &dataone.ReplicationPolicy{ReplicationAllowed: new(copies > 0), NumberReplicas: &copies}
	must(h.t, h.f.Client(h.f.Token(owner), pick(h.random, h.upMNs())).Create(h.t.Context(), m, strings.NewReader(pid)))
}

func (h *history) create() {
	pid := fmt.Sprint("object-", h.random.Uint32())
	h.store(pid, testcluster.Allow(dataone.Read, dataone.Public))
	h.open = append(h.open, pid)
}

func (h *history) takeOpen() (pid string, found bool) {
	if len(h.open) < 2 {
		return "", false
	}
	i := h.random.IntN(len(h.open))
	pid = h.open[i]
	h.open = slices.Delete(h.open, i, i+1)
	return pid, true
}

func (h *history) close() {
	if pid, found := h.takeOpen(); found {
		h.cairn("share", pid, "--private")
		h.closed = append(h.closed, pid)
		count("closed", 1)
	}
}

func (h *history) delete() {
	if pid, found := h.takeOpen(); found {
		_, err := h.f.Client(h.f.Admin).Delete(h.t.Context(), pid)
		must(h.t, err)
		h.deleted = append(h.deleted, pid)
		count("deleted", 1)
	}
}

func (h *history) revoke() {
	i := h.random.IntN(people)
	h.cairn("cluster", "revoke", member(i))
	h.revoked = append(h.revoked, i)
	count("revoked", 1)
}

func (h *history) expel() {
	h.expelled = append(h.expelled, h.random.IntN(people))
	h.saveLab(http.MethodPut)
	count("expelled", 1)
}

func (h *history) saveLab(method string) {
	group := &dataone.Group{Subject: lab, Name: "The lab", Members: []string{owner}}
	for i := range people {
		if !slices.Contains(h.expelled, i) {
			group.Members = append(group.Members, member(i))
		}
	}
	document := client.Document("group", group)
	must(h.t, h.f.Client(h.f.Token(owner)).Call(h.t.Context(), client.Request{Method: method, Path: "groups", Form: []client.Part{document}}))
}

func (h *history) backUp() {
	h.backups = append(h.backups, filepath.Join(h.f.Dir, fmt.Sprint(len(h.backups), ".backup")))
	h.cairn("backup", h.backups[len(h.backups)-1])
}

func (h *history) toggleMN() {
	if i := slices.IndexFunc(h.f.MNs, (*testcluster.Node).Exited); i >= 0 {
		h.f.Ready(h.f.MNs[i].Start())
	} else {
		pick(h.random, h.f.MNs).Kill()
	}
}

// restore loses every CN, and seeds a new cluster from any earlier backup. An MN that is
// away comes back at any moment: before the CNs, or long after.
func (h *history) restore() {
	fmt.Println(timeOfDay(), "step restore")
	for _, cn := range h.f.CNs {
		cn.Kill()
	}
	for _, cn := range h.f.CNs {
		cn.Wipe()
	}
	stop := h.watchAll()
	defer stop()
	var away []*testcluster.Node
	for _, mn := range h.f.MNs {
		if mn.Exited() && h.random.IntN(3) == 0 {
			count("mn-back-before-the-cns", 1)
			mn.Start()
		} else if mn.Exited() {
			count("mn-back-after-the-cns", 1)
			away = append(away, mn)
		}
	}
	h.cairn("restore", "--data", h.f.CNs[0].Dir, "--secret-file", h.f.SecretFile, pick(h.random, h.backups))
	count("restores", 1)
	for _, cn := range h.f.CNs {
		cn.Start()
	}
	h.f.Members(len(h.f.CNs), 0)
	for _, mn := range away {
		time.Sleep(time.Duration(h.random.IntN(9000)) * time.Millisecond)
		mn.Start()
	}
	h.checkWhole()
}

// endInOutage shows what the MNs' own records have become.
func (h *history) endInOutage() {
	fmt.Println(timeOfDay(), "step outage")
	for _, cn := range h.f.CNs {
		cn.Kill()
	}
	stop := h.watchAll()
	defer stop()
	time.Sleep(time.Second)
}

func (h *history) watchAll() (stop func()) {
	ctx, cancel := context.WithCancel(h.t.Context())
	var watchers sync.WaitGroup
	for _, node := range slices.Concat(h.f.CNs, h.f.MNs) {
		watchers.Go(func() { h.watch(ctx, node) })
	}
	return func() {
		cancel()
		watchers.Wait()
	}
}

// watch keeps asking one node for all that was closed.
func (h *history) watch(ctx context.Context, node *testcluster.Node) {
	answers := func(token, path string) bool {
		call, cancel := context.WithTimeout(ctx, 300*time.Millisecond)
		defer cancel()
		return h.f.Client(token, node).Call(call, client.Request{Method: http.MethodGet, Path: path}) == nil
	}
	route := map[bool]string{true: "meta/", false: "object/"}[node.Peer != ""]
	for notify.Sleep(ctx, 20*time.Millisecond) {
		for _, pid := range slices.Concat(h.closed, h.deleted) {
			if answers("", route+pid) {
				h.t.Errorf("at %s, %s serves %s, which was closed or deleted", timeOfDay(), node.Name, pid)
				return
			}
		}
		for _, i := range slices.Concat(h.revoked, h.expelled) {
			if answers(h.tokens[i], route+"the-labs") {
				h.t.Errorf("at %s, %s serves %s, who was revoked or expelled", timeOfDay(), node.Name, member(i))
				return
			}
		}
	}
}

// checkWhole waits until every object is served to those who may read it, with all its copies.
func (h *history) checkWhole() {
	reads := func(token, pid string) error {
		var failure error
		for _, mn := range h.f.MNs {
			content, err := h.f.Client(token, mn).Get(h.t.Context(), pid, 0)
			if failure = errors.Join(failure, err); err == nil {
				got, err := io.ReadAll(content)
				if err = errors.Join(err, content.Close()); err == nil && !bytes.Equal(got, []byte(pid)) {
					h.t.Fatalf("%s has %q on %s", pid, got, mn.Name)
				}
				return err
			}
		}
		return failure
	}
	for _, pid := range h.open {
		testcluster.Eventually(h.t, pid+" to be public", func() error { return reads("", pid) })
	}
	for _, pid := range append(slices.Clone(h.closed), "the-labs") {
		testcluster.Eventually(h.t, pid+" to be its owner's", func() error { return reads(h.f.Token(owner), pid) })
	}
	objects := int64(len(h.open) + len(h.closed) + 1)
	testcluster.Eventually(h.t, "every object to be healthy", func() error {
		counts, err := client.JSON[api.HealthCounts](h.t.Context(), h.f.Client(h.f.Admin), client.Request{Method: http.MethodGet, Path: "/cluster/replicas"})
		if err == nil && counts != (api.HealthCounts{Objects: objects, Healthy: objects}) {
			return fmt.Errorf("there are %+v, not %d", counts, objects)
		}
		return err
	})
	h.f.SameState()
}
