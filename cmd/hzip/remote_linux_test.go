package main

import (
	"bytes"
	"fmt"
	"net"
	"net/http"
	"os"
	"strings"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"filippo.io/age"

	"hzip/archive/remote"
	"hzip/testdata/servertest"
)

const bucketURL = "s3://" + servertest.Bucket

// useServer leads the program to a server, and gives it a cache in the sandbox.
func (s *sandbox) useServer(env servertest.Env) {
	s.env = append(env.List(), "XDG_CACHE_HOME="+s.path("cache"))
}

func (s *sandbox) useS3() *servertest.Proxy {
	proxy := servertest.StartS3(s.T).Proxy(s.T)
	s.useServer(servertest.S3Env(proxy.URL))
	return proxy
}

func (s *sandbox) useSSH() *servertest.SSH {
	server := servertest.StartSSH(s.T)
	s.useServer(server.Env)
	return server
}

// writeKey puts a new identity in the file "key".
func (s *sandbox) writeKey() (recipient string) {
	key, err := age.GenerateX25519Identity()
	s.must(err)
	s.write("key", []byte(key.String()))
	return key.Recipient().String()
}

func TestOffSiteBackupAndRestore(t *testing.T) {
	startsProgram(t)
	for name, use := range map[string]func(*sandbox) (url string){
		"S3": func(s *sandbox) string {
			s.useS3()
			return bucketURL
		},
		"SFTP": func(s *sandbox) string { return s.useSSH().URL },
	} {
		t.Run(name, func(t *testing.T) {
			s := newSandbox(t)
			url := use(s)
			s.write("d/a", noise("a", 400_000))
			s.run(0, "backup --recipient "+s.writeKey()+" d "+url+"/work/")
			s.write("d/b", prose("b", 1000))
			s.run(0, "backup --identity key --limit-rate 1GB d "+url+"/work/")
			s.run(0, "prune --identity key --keep-last 1 "+url+"/work/")
			s.run(0, "copy --identity key "+url+"/work/ "+url+"/work.hz")

			// A new machine has only the key.
			s.must(os.RemoveAll(s.path("cache")))
			for _, archive := range []string{url + "/work/", url + "/work.hz"} {
				s.run(0, "verify --identity key "+archive)
				s.wantRestored(s.tree("d"), "--identity key "+archive)
			}

			_, said := s.run(2, "pack d "+url+"/work.hz")
			s.wantMatch(said, "holds backups")
			for _, archive := range []string{url + "/work/", url + "/work.hz"} {
				_, said = s.run(2, "pack --force d "+archive)
				s.wantMatch(said, "holds? backups.*\n.*--discard-backups")
				s.run(0, "pack --discard-backups --identity key d "+archive)
				s.run(0, "pack --force d "+archive)
			}
			s.wantRestored(s.tree("d"), url+"/work.hz")
			_, said = s.run(2, "backup d "+url+"/work.hz")
			s.wantMatch(said, "needs a folder")
			_, said = s.run(2, "list "+url+"/work")
			s.wantMatch(said, "hint: .*with /")
		})
	}
}

func TestCommandsMakeFewRequests(t *testing.T) {
	s := newSandbox(t)
	proxy := s.useS3()
	wantAtMost := func(most int, line string) {
		s.Helper()
		proxy.TakeRequests()
		s.run(0, line)
		if requests := proxy.TakeRequests(); len(requests) > most {
			s.Errorf("%s has made %d requests:\n%s", line, len(requests), strings.Join(requests, "\n"))
		}
	}
	const archive = bucketURL + "/work/"
	recipient := s.writeKey()
	for i := range 100 {
		name := fmt.Sprint("d/", i)
		s.write(name, noise(name, 50_000))
	}
	s.run(0, "backup --recipient "+recipient+" d "+archive)
	wantAtMost(12, "backup --identity key d "+archive)
	wantAtMost(12, "backup --identity key --recipient "+recipient+" d "+archive)
	s.must(os.RemoveAll(s.path("cache")))
	wantAtMost(10, "unpack --identity key "+archive+" out --only d/50")
}

func TestRefusalByAServerHasAHint(t *testing.T) {
	s := newSandbox(t)
	s.write("d/a", []byte("a"))
	wantHint := func(url, hint string) {
		s.Helper()
		for _, command := range []string{"backup d ", "list "} {
			_, said := s.run(2, command+url)
			s.wantMatch(said, "hint: .*"+hint)
			if strings.Contains(said, "s3cr3t") {
				s.Errorf("a secret is in %q", said)
			}
		}
	}
	s.useS3()
	wantHint("s3://missing/work/", "create the bucket")
	wantHint("s3://id:s3cr3t@bucket/work/", "AWS_ENDPOINT_URL")
	s.env = append(s.env, "AWS_SECRET_ACCESS_KEY=s3cr3t")
	wantHint(bucketURL+"/work/", "AWS_SECRET_ACCESS_KEY")

	server := s.useSSH()
	s.must(os.Remove(server.KnownHosts))
	wantHint(server.URL+"/work/", "host key is unknown")
}

// One port is the endpoint, the proxy for every other host, and each service of metadata that
// AWS's libraries would ask for keys.
func TestNothingIsDialledWithoutCredentials(t *testing.T) {
	s := newSandbox(t)
	var connections atomic.Int64
	trap := "http://" + servertest.Listen(t, func(net.Conn) { connections.Add(1) })
	s.env = []string{"HOME=" + s.dir}
	for _, name := range []string{
		"AWS_ENDPOINT_URL", "HTTP_PROXY", "HTTPS_PROXY", "AWS_EC2_METADATA_SERVICE_ENDPOINT", "AWS_CONTAINER_CREDENTIALS_FULL_URI",
	} {
		s.env = append(s.env, name+"="+trap)
	}
	s.write("d/a", []byte("a"))
	for _, line := range []string{"backup d " + bucketURL, "pack d " + bucketURL + "/a.hz", "list " + bucketURL + "/a.hz"} {
		_, said := s.run(2, line)
		s.wantMatch(said, "no credentials.*\n.*hint: .*AWS_ACCESS_KEY_ID")
	}
	if n := connections.Load(); n != 0 {
		s.Fatalf("%d connections were made", n)
	}

	s.env = append(s.env, servertest.S3Env(trap).List()...)
	list := s.start(s.command("list " + bucketURL + "/a.hz"))
	s.await("credentials lead to a connection", func() bool { return connections.Load() > 0 })
	s.must(list.Process.Kill())
	s.wait(list, exitSignal+int(syscall.SIGKILL))
}

// The lock stays on the silent server, and the next backup takes it over.
func TestSignalDuringStalledBackup(t *testing.T) {
	withEachSignal(t, func(s *sandbox, signal syscall.Signal) {
		proxy := s.useS3()
		const archive = bucketURL + "/work/"
		s.write("d/a", []byte("first"))
		s.run(0, "backup d "+archive)
		first := s.tree("d")

		s.write("d/b", []byte("second"))
		var isSilent atomic.Bool
		proxy.Set(servertest.When(func(r *http.Request) bool {
			isSilent.CompareAndSwap(false, r.Method == http.MethodPut && strings.Contains(r.URL.Path, "/parts/"))
			return isSilent.Load()
		}, servertest.Stall))
		backup := s.start(s.command("backup d " + archive))
		s.await("a part is sent", isSilent.Load)
		s.must(backup.Process.Signal(signal))
		if _, said := s.wait(backup, exitSignal+int(signal)); signal != syscall.SIGKILL {
			s.wantMatch(said, `hzip: stopped \(`+signal.String()+`\)\n$`)
		}

		proxy.Set(servertest.Pass)
		s.wantRestored(first, archive)
		s.run(0, "backup d "+archive)
		s.run(0, "verify "+archive)
		s.wantRestored(s.tree("d"), archive)
	})
}

func TestInterruptedPackAbortsItsUpload(t *testing.T) {
	s := newSandbox(t)
	proxy := s.useS3()
	s.write("d/a", noise("a", 9<<20))
	var isSending atomic.Bool
	proxy.Set(servertest.When(func(r *http.Request) bool {
		isPart := r.URL.Query().Has("partNumber")
		isSending.CompareAndSwap(false, isPart)
		return isPart
	}, servertest.Stall))
	pack := s.start(s.command("pack d " + bucketURL + "/a.hz"))
	s.await("a part is sent", isSending.Load)
	s.must(pack.Process.Signal(syscall.SIGINT))
	s.wait(pack, exitSignal+int(syscall.SIGINT))
	s.wantMatch(strings.Join(proxy.TakeRequests(), "\n"), `DELETE /bucket/a.hz\?uploadId=`)
	s.run(2, "list "+bucketURL+"/a.hz")
}

func TestTrafficForTheProgressLine(t *testing.T) {
	content := strings.Repeat("x", 5000)
	proxy := servertest.StartProxy(t, http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		http.ServeContent(w, r, "", time.Time{}, strings.NewReader(content))
	}))
	s := &session{ctx: t.Context(), client: remote.New(remote.Options{NoCache: true})}
	defer s.closeRemote()
	before := s.traffic()
	if _, err := s.openRemoteInput(proxy.URL + "/a"); err != nil {
		t.Fatal(err)
	}
	if after := s.traffic(); before != "" || after != "received "+bytesIn(5000) {
		t.Errorf("the traffic is %q, and then %q", before, after)
	}
}

func TestReadingOverHTTP(t *testing.T) {
	s := newSandbox(t)
	s.useServer(nil)
	s.write("d/a", noise("a", 700_000))
	s.run(0, "pack d a.hz")
	s.run(0, "convert a.hz a.tar.gz")
	s.run(0, "convert a.hz a.zip")
	proxy := servertest.StartProxy(t, http.FileServer(http.Dir(s.dir)))
	withoutRanges := func(w http.ResponseWriter, r *http.Request, server http.Handler) {
		r.Header.Del("Range")
		server.ServeHTTP(w, r)
	}
	replaced := func(w http.ResponseWriter, r *http.Request, server http.Handler) {
		r.URL.Path = "/d/a"
		server.ServeHTTP(w, r)
	}

	for _, name := range []string{"a.hz", "a.tar.gz", "a.zip"} {
		url := strings.Replace(proxy.URL, "://", "://me:s3cr3t@", 1) + "/" + name + "?signature=s3cr3t"
		for _, mode := range []servertest.Fault{servertest.Pass, withoutRanges} {
			proxy.Set(mode)
			s.run(0, "unpack "+url+" restored")
			if !bytes.Equal(s.read("restored/d/a"), s.read("d/a")) {
				s.Errorf("%s gives other content", name)
			}
			s.must(os.RemoveAll(s.path("restored")))
		}

		for _, line := range []string{"verify URL", "cat URL d/a", "unpack URL out-" + name, "convert URL out-" + name + ".tar"} {
			proxy.Set(servertest.Counted(func(n int64) bool { return n > 1 }, replaced))
			_, said := s.run(2, strings.Replace(line, "URL", url, 1))
			s.wantMatch(said, "changed on the server")
			if strings.Contains(said, "s3cr3t") || strings.Contains(said, "damage") {
				s.Errorf("%s of %s says %q", line, name, said)
			}
		}
	}
}

// Each line ends in a message that repeats the URL, or may.
func TestNoCommandShowsASecret(t *testing.T) {
	s := newSandbox(t)
	s.useServer(nil)
	s.write("d/a", []byte("a"))
	s.run(0, "pack d a.hz")
	proxy := servertest.StartProxy(t, http.FileServer(http.Dir(s.dir)))
	for _, name := range []string{"a.hz", "d/a", "missing"} {
		url := strings.Replace(proxy.URL, "://", "://me:s3cr3t@", 1) + "/" + name + "?signature=s3cr3t"
		for _, line := range []string{
			"list URL", "info --json URL", "verify URL", "snapshots URL", "cat URL nothing", "diff URL d", "repair URL mended.hz",
			"prune --keep-last 1 URL", "pack d URL", "backup d URL", "copy URL URL", "convert URL URL",
		} {
			cmd := s.start(s.command(strings.ReplaceAll(line, "URL", url)))
			_ = cmd.Wait() // some of them succeed
			if said := fmt.Sprint(cmd.Stdout, cmd.Stderr); strings.Contains(said, "s3cr3t") {
				s.Errorf("%s of %s says %q", line, name, said)
			}
		}
	}
}
