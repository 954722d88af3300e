package model

import (
	"maps"
	"testing"

	"hzip/archive/remote"
	"hzip/testdata/servertest"
)

func TestHistories(t *testing.T) {
	histories := 40
	if testing.Short() {
		histories = 4
	}
	playAll(t, histories, nil)
}

func TestHistoriesOnServers(t *testing.T) {
	const histories = 2
	t.Run("S3", func(t *testing.T) {
		env := servertest.S3Env(servertest.StartS3(t).URL)
		playAll(t, histories, connect(t, env, "s3://"+servertest.Bucket))
	})
	t.Run("SFTP", func(t *testing.T) {
		ssh := servertest.StartSSH(t)
		playAll(t, histories, connect(t, ssh.Env, ssh.URL))
	})
}

// server is a real server, which holds all archives of a history. The model cannot reach the
// files there, so they meet with no mishap.
type server struct {
	client *remote.Client
	url    string
}

func connect(t *testing.T, serverEnv servertest.Env, url string) *server {
	env := servertest.Env{"XDG_CACHE_HOME": t.TempDir()}
	maps.Copy(env, serverEnv)
	client := remote.New(remote.Options{Getenv: env.Get, Notice: func(err error) { t.Error(err) }})
	t.Cleanup(func() {
		if err := client.Close(); err != nil {
			t.Error(err)
		}
	})
	return &server{client: client, url: url}
}
