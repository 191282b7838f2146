// The Express app as it was before the move. It knows nothing of relayware.
import express, { type Request, type Response } from 'express';
import session from 'express-session';

declare module 'express-session' {
  interface SessionData {
    user: string;
    basket: string[];
  }
}

export const sessions = session({ secret: 'only an example', resave: false, saveUninitialized: false });

/** The routes that have not moved yet. */
export const legacyRouter = express
  .Router()
  .post('/login', express.json(), (req: Request, res: Response, next) => {
    if (typeof req.body?.user !== 'string') {
      res.status(400).json({ error: 'Send {"user": "NAME"}' });
      return;
    }
    req.session.regenerate((error) => {
      if (error) return next(error);
      req.session.user = req.body.user;
      res.json({ servedBy: 'Express', user: req.session.user });
    });
  })
  .get('/basket', (req: Request, res: Response) => {
    if (req.session.user === undefined) res.status(401).json({ error: 'Log in first' });
    else res.json({ servedBy: 'Express', user: req.session.user, basket: req.session.basket ?? [] });
  });
