flow: flow.yaml
users: {alice: correct horse}
scenarios:
  the code in the letter is the second factor:
    - &password
      post: {username: alice, password: correct horse}
      expect: {form: Letter}
    - post: {code: K7QM-2XWD-9RFA}
      expect: {user: alice, factors: [knowledge, possession]}

  after five tries not even the right code will do:
    - *password
    - post: {code: a guess}
      repeat: 5
      expect: {result: failed}
    - post: {code: K7QM-2XWD-9RFA}
      expect: {status: AUTH_ERROR, result: locked}

  the right code clears the tries:
    - *password
    - post: {code: a guess}
      repeat: 4
    - post: {code: K7QM-2XWD-9RFA}
      expect: {user: alice}
    - client: other
      post: {username: alice, password: correct horse}
    - client: other
      post: {code: K7QM-2XWD-9RFA}
      expect: {user: alice}
